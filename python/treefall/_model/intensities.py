"""The rates at which events go down and come up. They are never found as a difference."""

import math

import numpy as np

from treefall._model.distributions import (
    Distribution,
    Erlang,
    Exponential,
    Floats,
    LogNormal,
    ShiftedWeibull,
    Weibull,
    scaled,
)
from treefall._model.near_one import complement
from treefall._model.repair import IN_REPAIR, SOUND_IN_TEST, UP, PeriodicTest


def density(law: Distribution, times: Floats) -> Floats:
    """Return that of a lifetime. A Weibull shape below 1 makes it infinite at the age 0."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        match law:
            case Exponential(rate):
                return rate * law.sf(times)
            case Erlang(rate, phases):
                from scipy.special import xlogy

                wear = scaled(rate, times)
                logarithm = xlogy(phases - 1, wear) - wear - math.lgamma(phases)
                return np.asarray(rate * np.nan_to_num(np.exp(logarithm)))
            case Weibull(shape, scale):
                survival = law.sf(times)
                hazard = shape / scale * (times / scale) ** (shape - 1)
                return np.where(survival > 0, hazard * survival, 0.0)
            case ShiftedWeibull(weibull, shift):
                return np.where(times > shift, density(weibull, np.maximum(times - shift, 0)), 0.0)
            case LogNormal(mu, sigma):
                bell = np.exp(-(((np.log(times) - mu) / sigma) ** 2) / 2)
                return np.where(bell > 0, bell / (times * sigma * math.sqrt(2 * math.pi)), 0.0)
    raise AssertionError(f"{law} has no density")


def tested_intensities(law: PeriodicTest, states: Floats) -> tuple[Floats, Floats]:
    """Return the rates of going down and coming up. A bad restart is neither."""
    in_test = 0.0 if law.is_out_in_test else law.test_rate
    restoring = (law.repair_rate or 0.0) * complement(law.bad_restart)
    return law.rate * states[UP] + in_test * states[SOUND_IN_TEST], restoring * states[IN_REPAIR]
