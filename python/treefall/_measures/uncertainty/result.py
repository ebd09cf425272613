"""What a sample of trials shows."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from treefall._model.distributions import Floats

if TYPE_CHECKING:
    from treefall._measures.uncertainty.draws import Design

LEVELS = (0.05, 0.5, 0.95)


@dataclasses.dataclass(frozen=True, eq=False)
class Uncertainty:
    """The distribution of a result over the trials.

    Attributes:
        point: The result with each deviate at its mean, which is not the mean of the result.
        mean_interval: A confidence interval of the `mean`, for the error of sampling.
        quantiles: By level: 0.05, 0.5 and 0.95.
        error_factor: The square root of the last over the first; NaN if that is 0.
        clipped: The share of the trials in which a draw was no probability or rate.
        shares: The share of the variance that each deviate or distribution causes by itself.
        others: The same for further figures, by name.
        samples: The result in each trial.
    """

    point: float
    mean: float
    mean_interval: tuple[float, float]
    sd: float
    quantiles: Mapping[float, float]
    error_factor: float
    trials: int
    seed: int
    clipped: float
    shares: Mapping[str, float] = dataclasses.field(default_factory=dict)
    others: Mapping[str, "Uncertainty"] = dataclasses.field(default_factory=dict)
    samples: Floats | None = dataclasses.field(default=None, repr=False)


def summary(
    point: float, samples: Floats, design: "Design", confidence: float, clipped: float
) -> Uncertainty:
    from scipy.special import stdtrit

    ends = np.array(design.ends())
    with np.errstate(all="ignore"):
        # In units of the largest, so that the squares of tiny values do not underflow.
        unit = np.abs(samples).max() if 0 < np.abs(samples).max() < np.inf else 1.0
        means = np.add.reduceat(samples / unit, ends[:-1]) / np.diff(ends)
        error = unit * means.std(ddof=1) / np.sqrt(len(means))
        margin, mean = error * stdtrit(len(means) - 1, (1 + confidence) / 2), float(samples.mean())
        levels: Any = np.quantile(samples, LEVELS, method="inverted_cdf")
        factor = np.sqrt(levels[2] / levels[0]) if levels[0] > 0 else np.nan
        sd = unit * (samples / unit).std(ddof=1)
    interval = (float(mean - margin), float(mean + margin))
    by_level = dict(zip(LEVELS, levels.tolist(), strict=True))
    return Uncertainty(
        point,
        mean,
        interval,
        float(sd),
        by_level,
        float(factor),
        len(samples),
        design.seed,
        clipped,
    )


def with_shares(found: Uncertainty, samples: Floats, design: "Design") -> Uncertainty:
    """Add the first-order Sobol indices, from the means over slices of each draw."""
    names, count = design.names, len(samples)
    bins, shares = min(max(8, count // 100), 64), np.zeros(len(names))
    if 0 < found.sd < np.inf and found.sd > 1e-12 * abs(found.mean) and count > 2 * bins:
        scores, (sums, sizes) = (samples - found.mean) / found.sd, np.zeros((2, len(names) * bins))
        for chunk, uniforms in design.blocks():
            cells = ((uniforms * bins).astype(int) + bins * np.arange(len(names))[:, None]).ravel()
            sums += np.bincount(cells, np.tile(scores[chunk], len(names)), len(sums))
            sizes += np.bincount(cells, minlength=len(sums))
        explained = (sums**2 / np.maximum(sizes, 1)).reshape(-1, bins).sum(axis=1) / (count - 1)
        # Slices differ by chance too.
        shares = np.clip(1 - (1 - explained) * (count - 1) / (count - bins), 0, 1)
    ranked = sorted(zip(names, shares.tolist(), strict=True), key=lambda item: -item[1])
    return dataclasses.replace(found, shares=dict(ranked), samples=samples)
