"""The cases. Each expected value is a closed form, worked out with the standard library alone."""

from collections.abc import Callable, Iterator
from functools import partial
from math import erfc, exp, expm1, log, sqrt
from pathlib import Path
from typing import Any, NamedTuple

from treefall._analysis import Analysis
from treefall._formats import load, loads
from treefall._formats.plants import load_event_trees
from treefall._formats.writing import FORMATS, render
from treefall._sequences import SequenceAnalysis
from treefall._studies import study

MODELS = Path(__file__).parent / "models"
#: The mission time.
T = 0.5
#: The tolerances that the manual promises; that of a numerical integral; that of a random result.
STATIC, DYNAMIC, INTEGRAL, RANDOM = 1e-10, 1e-8, 1e-7, 0.03


class Case(NamedTuple):
    #: Its kind, a colon, and what it checks.
    name: str
    expected: float
    compute: Callable[[], Any]
    rtol: float = DYNAMIC


def failed(rate: float) -> float:
    return -expm1(-rate * T)


#: The files `static` and `plant` all say: Top = a or (b and c), with 0.1, 0.2 and 0.3.
_TOP = 0.1 + 0.9 * 0.2 * 0.3
_A, _B, _C = failed(1), failed(2), failed(3)
#: The tops of `gates.dft`.
_GATES = {
    "And": _A * _B,
    "Or": failed(3),
    "Vote": _A * _B + _A * _C + _B * _C - 2 * _A * _B * _C,
    "Pand": _B - 2 / 3 * failed(3),
    "PandExclusive": _A - failed(3) / 3,
    "Por": failed(3) / 3,
    "PorExclusive": 2 / 3 * failed(3),
    "Cold": 1 - exp(-T) * (1 + T),
    "Warm": 1 - 3 * exp(-T) + 2 * exp(-1.5 * T),
    "Hot": _A**2,
    "Shared": 1 - exp(-2 * T) * (1 + 2 * T),
    "Fdep": 1 - exp(-3 * T) * (1 - _A**2),
    "Pdep": 1 - exp(-T) * (1 - failed(3) / 4),
    "Seq": _A**2,
    "Mutex": failed(3) / 3,
}
_LAWS = {
    "Erlang": 1 - exp(-T) * (1 + T),
    "Weibull": -expm1(-((T / 4) ** 2)),
    "LogNormal": erfc(-log(T) / sqrt(2)) / 2,
    # The next term of its series is 1e-12 of this.
    "Rare": (1e-12 * T) ** 2 / 2,
}
#: Those of `negation.xml`.
_OF_OPEN_PSA = {"Not": 0.1 * 0.8, "Xor": 0.1 * 0.8 + 0.9 * 0.2, "House": 0.1}
_OF_OPEN_PSA["Group"] = 0.02 + 0.98 * 0.18**2
#: That of `group.csv`: a cold spare, with a tenth of the rate 1 in common.
_GROUP = 1 - exp(-T) * (1 + 0.9 * T)


def _on(file: str, top: str | None = None, data: str | None = None, **options: Any) -> Analysis:
    return Analysis(load(MODELS / file, top=top, data=MODELS / data if data else None), **options)


def _unreliability(file: str, top: str | None = None, **options: Any) -> Any:
    return _on(file, top, **options).unreliability(T)


def _frequency(file: str) -> Any:
    found = SequenceAnalysis(load_event_trees(MODELS / file)).frequencies(T, sequence="2")
    return found.total.value


def _rewritten(form: str) -> Any:
    return Analysis(loads(render(load(MODELS / "static.dft"), form)[0])).unreliability(T)


def _formats() -> Iterator[Case]:
    trees = {"galileo": "static.dft", "json": "static.json", "ftap": "static.ftp"}
    trees |= {"csv": "static.csv", "xlsx": "static.xlsx"}
    plants = {"open-psa": "plant.xml", "jsinp": "plant.JSInp", "mar-d": "plant.MARD"}
    for form, file in (trees | plants).items():
        yield Case(f"reader: {form}", _TOP, partial(_unreliability, file, "Top"), STATIC)
    for form, file in plants.items():
        yield Case(f"sequences: {form}", 2 * _TOP, partial(_frequency, file), STATIC)
    laid_over = partial(_unreliability, "static.dft", data="data.csv")
    yield Case("reader: data", 0.001 + 0.999 * 0.06, laid_over, STATIC)
    for form in FORMATS:
        yield Case(f"writer: {form}", _TOP, partial(_rewritten, form), STATIC)


def _elements() -> Iterator[Case]:
    for top, value in _GATES.items():
        yield Case(f"gate: {top}", value, partial(_unreliability, "gates.dft", top))
    for top, value in _OF_OPEN_PSA.items():
        yield Case(f"gate: {top}", value, partial(_unreliability, "negation.xml", top), STATIC)
    yield Case("gate: Group under a spare", _GROUP, partial(_unreliability, "group.csv"))
    for top, value in _LAWS.items():
        yield Case(f"law: {top}", value, partial(_unreliability, "gates.dft", top))


def _methods() -> Iterator[Case]:
    shared = partial(_unreliability, "gates.dft", "Shared")
    for method in ("modular", "markov"):
        yield Case(f"method: {method}", _GROUP, partial(_unreliability, "group.csv", method=method))
    yield Case(
        "method: simulate",
        _GATES["Shared"],
        lambda: _on("gates.dft", "Shared", method="simulate").unreliability_bounds(T).value,
        RANDOM,
    )
    by_tables = partial(_unreliability, "gates.dft", "Vote", static="tables")
    yield Case("method: tables", _GATES["Vote"], by_tables, STATIC)
    yield Case("method: two threads", _GATES["Shared"], partial(shared, threads=2))
    yield Case("method: study", failed(6), _varied)


def _varied() -> Any:
    row: Any = study(MODELS / "gates.dft", top="Or", grid={"A:rate": [4]}, times=T).rows[0]
    return row.unreliability.value[0]


def _measures() -> Iterator[Case]:
    """Each is named after its key in the table of measures."""
    static: Callable[[], Any] = partial(_on, "static.dft")
    gates: Callable[[str], Any] = partial(_on, "gates.dft")
    negated: Callable[[], Any] = partial(_on, "negation.xml", "Xor")
    yield Case("unreliability: least", 0, lambda: gates("Open").unreliability_bounds(T).lower)
    yield Case("unreliability: greatest", _A, lambda: gates("Open").unreliability_bounds(T).upper)
    yield Case("gates: another", 0.06, lambda: static().gate_bounds(T, ["G"])["G"].value, STATIC)
    yield Case("mttf: static", 1 + 1 / 2 - 1 / 3, lambda: gates("And").mttf(), INTEGRAL)
    yield Case("mttf: dynamic", 1 / 1.5 + 1, lambda: gates("Warm").mttf(), INTEGRAL)
    yield Case("cut_sets: count", 3, lambda: gates("Vote").cut_sets().count, 0)
    yield Case(
        "cut_sets: most probable",
        _B * _C,
        lambda: gates("Vote").cut_sets().most_probable(1, T)[0].probability,
        STATIC,
    )
    yield Case("cut_sets: with a shared spare", 3, lambda: gates("Shared").cut_sets().count, 0)
    yield Case(
        "cut_sets: in order",
        _GATES["Pand"],
        lambda: gates("Pand").cut_sets().most_probable(1, T)[0].probability,
    )
    yield Case("prime_implicants: count", 2, lambda: negated().prime_implicants().count, 0)
    for method, value in (("rare-event", 0.1 + 0.06), ("mcub", _TOP)):
        yield Case(f"approximation: {method}", value, partial(_approximation, method), STATIC)
    # For b: the top has 0.37 if it has failed, and 0.1 if not.
    of_b = {"birnbaum": 0.27, "criticality": 1 - 0.1 / _TOP, "diagnostic": 0.2 * 0.37 / _TOP}
    of_b |= {"raw": 0.37 / _TOP, "rrw": _TOP / 0.1, "cut_set_share": 0.06 / 0.16}
    for name, value in of_b.items():
        yield Case(f"importance: {name}", value, partial(_importance, name), STATIC)
    uncertain: Callable[[], Any] = partial(_on, "static.dft", "a", "data.csv")
    yield Case("uncertainty: mean", 0.001, lambda: uncertain().uncertainty(T).mean, RANDOM)
    yield Case("uncertainty: factor", 2, lambda: uncertain().uncertainty(T).error_factor, RANDOM)
    text = f'P=? [F<={T} "A_failed" & !"B_failed"]'
    yield Case("properties: first passage", failed(3) / 3, lambda: gates("And").check(text))
    yield Case("clusters: count", 1, lambda: len(gates("Warm").explain()), 0)
    yield Case("statistics: chains", 1, _chains, 0)


def _approximation(method: str) -> Any:
    return _on("static.dft").approximation(method, T).value


def _importance(name: str) -> Any:
    found = _on("static.dft").importance(T, cut_set_share=True)
    return getattr(found, name)[found.events.index("b"), 0]


def _chains() -> Any:
    analysis = _on("gates.dft", "Warm")
    analysis.unreliability(T)
    return analysis.statistics()["chains"]


def _repair() -> Iterator[Case]:
    one: Callable[[], Any] = partial(_on, "repair.dft", "One")
    pair: Callable[[], Any] = partial(_on, "repair.dft", "Pair")
    tested: Callable[[], Any] = partial(_on, "repair.dft", "Tested")
    # With the rates 1 and 4: the probability of being down at T, and its mean up to T.
    down, mean = failed(5) / 5, (1 - failed(5) / (5 * T)) / 5
    # The pair survives with two exponential terms, whose rates solve s^2 - 7s + 2 = 0.
    slow, fast = (7 - sqrt(41)) / 2, (7 + sqrt(41)) / 2
    first = 1 - (fast * exp(-slow * T) - slow * exp(-fast * T)) / (fast - slow)
    yield Case("unavailability: repaired", down**2, lambda: pair().unavailability(T).value)
    yield Case(
        "unavailability: inspected", -expm1(-0.125), lambda: tested().unavailability(0.375).value
    )
    yield Case("first_failure: repaired", first, lambda: pair().first_failure(T).value)
    yield Case(
        "failure_intensity: repaired",
        2 * down * (1 - down),
        lambda: pair().failure_intensity(T).value,
    )
    yield Case("averages: PFD, repaired", mean, lambda: one().averages(T).mean_unavailability.value)
    yield Case("averages: PFH, repaired", 1 - mean, lambda: one().averages(T).mean_intensity.value)
    yield Case(
        "averages: PFD, tested",
        1 + 4 * expm1(-0.25),
        lambda: tested().averages(T).mean_unavailability.value,
    )
    yield Case("long_run: unavailability", 1 / 25, lambda: pair().long_run().unavailability.value)
    yield Case("long_run: frequency", 8 / 25, lambda: pair().long_run().frequency.value)
    yield Case("mttf: repaired", 7 / 2, lambda: pair().mttf())


def cases() -> list[Case]:
    return [*_formats(), *_elements(), *_methods(), *_measures(), *_repair()]
