"""The importance measures, as ratios of the conditionals."""

import numpy as np

from treefall._engine.bounds import SMALLEST
from treefall._engine.engine import Engine, with_fallback
from treefall._errors import UsageError
from treefall._measures.cut_sets import Search
from treefall._measures.importance.conditionals import Conditionals
from treefall._measures.importance.result import Importance
from treefall._measures.unreliability import warn_of_recovery
from treefall._model.distributions import Floats


@with_fallback
def importance(engine: Engine, times: Floats, *, cut_set_share: bool) -> Importance:
    if engine.options.method == "simulate":
        raise UsageError('importance cannot be simulated; use the method "auto"')
    engine.require_values([engine.graph.top])
    warn_of_recovery(engine, [engine.graph.top])
    cut_sets = Search(engine) if cut_set_share else None
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        found = Conditionals(engine, times, engine.graph.top)
        measures = _measures(found)
    names = tuple(engine.graph.nodes[event].name for event in found.row)
    shares = None
    if cut_sets is not None:
        known = cut_sets.shares(times)
        absent = 0 * next(iter(known.values()), np.where(found.top > 0, 0, np.nan))
        shares = np.array([known.get(name, absent) for name in names]).reshape(found.gain.shape)
        shares[:, found.has_underflowed(found.top)] = np.nan
    return Importance(names, times, found.gain, *measures, shares)


def _measures(found: Conditionals) -> tuple[Floats, Floats, Floats, Floats]:
    """Return criticality, diagnostic, RAW and RRW. They take the place of `found.given`."""
    top, own, gain = found.top, found.own, found.gain
    # Without influence the ratios are exactly 1, and not 1 give or take rounding.
    has_no_influence = gain == 0
    np.copyto(found.given, top, where=has_no_influence)
    with_event, without = found.given
    is_own_lost, is_gain_lost = found.has_underflowed(own), found.has_underflowed(gain)
    is_with_lost, is_without_lost = found.has_underflowed(found.given)
    defined = np.where(top >= found.smallest, top, np.nan)
    # In place, because fresh arrays cost more than the arithmetic.
    raw, rrw = np.divide(with_event, defined, with_event), np.divide(defined, without, without)
    criticality = gain / defined
    np.multiply(criticality, own, criticality, where=~has_no_influence)
    is_impossible = (own == 0) & (defined > 0)
    diagnostic = np.minimum(np.multiply(own, raw, own), 1.0, out=own)
    criticality[is_impossible] = diagnostic[is_impossible] = 0.0
    for values, is_lost in (
        (criticality, is_own_lost | is_gain_lost),
        (diagnostic, is_own_lost | is_with_lost),
        (raw, is_with_lost),
        (rrw, is_without_lost),
    ):
        # A ratio must not raise what has lost its digits to a size at which they are promised.
        if is_lost.any():
            values[is_lost & (np.abs(values) > SMALLEST)] = np.nan
    return criticality, diagnostic, raw, rrw
