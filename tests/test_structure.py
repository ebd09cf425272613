"""What is public is kept for good."""

import dataclasses
import inspect
import pickle
import re

import pytest

import treefall
from support import ROOT, analysis

LAW = "cdf(times) sf(times)"
#: The arguments of each function or constructor, or the members of each class of results.
SURFACE = {
    "load": "(*paths, top, parameters, dialect, strict, phase, data, columns)",
    "load_event_trees": "(*paths, parameters, dialect, strict, phase, data, columns)",
    "Plant": "(event_trees, elements, end_states) warnings",
    "EventTree": "(name, root, frequency)",
    "Fork": "(system, success, failure, probability)",
    "SequenceAnalysis": "(plant, *, executor, progress, **options) frequencies(time, *, sequence, "
    "end_state, cut_sets, max_order, min_probability, importance, approximation, uncertainty, "
    "trials, distributions)",
    "load_all": "(*paths, parameters, dialect, strict, data, columns)",
    "loads": "(text, *, top, parameters, dialect, strict, data, columns)",
    "dump": "(tree, path, *, format)",
    "dumps": "(tree, format)",
    "draw": "(tree, *, gate, depth, time)",
    "study": "(models, *, times, mttf, grid, table, parameters, top, dialect, phase, strict, "
    "data, columns, max_unreliability, min_mttf, min_cut_set_order, executor, progress, **options)",
    "FaultTree": "(top, elements) elements replace(*elements, top, remove) top warnings",
    "BasicEvent": "(name, distribution, *, dormancy, transient, repair_rate, worn_after, enabler)",
    "Inspection": "(name, members, *, period, rate, phases)",
    "CommonCause": "(name, members, *, factors, model)",
    "HouseEvent": "(name, state)",
    **dict.fromkeys(["And", "Or", "Not", "Xor", "Spare"], "(name, inputs)"),
    "Vote": "(name, inputs, *, threshold)",
    **dict.fromkeys(["Pand", "Por"], "(name, inputs, *, inclusive)"),
    "Dependency": "(name, trigger, dependents, *, probability)",
    **dict.fromkeys(["Seq", "Mutex"], "(name, members)"),
    "Exponential": f"(rate) {LAW}",
    "Erlang": f"(rate, phases) {LAW}",
    "Probability": f"(value) {LAW}",
    "Weibull": f"(shape, scale) {LAW}",
    "LogNormal": f"(mu, sigma) {LAW}",
    "Repairable": f"(rate, repair_rate, initial) {LAW}",
    "PeriodicTest": "(rate, interval, *, first, repair_rate, duration, works_in_test, test_damage, "
    f"test_rate, coverage, bad_restart) {LAW}",
    "Analysis": "(tree, *, method, static, threads, max_nodes, max_states, without, order, "
    "chunk_size, rtol, seed, confidence, max_runs, progress) "
    "approximation(method, time, *, max_order, min_probability) "
    "averages(time, *, flight, importance) check(text) check_bounds(text) "
    "cut_sets(max_order, *, min_probability, time) explain() failure_intensity(times) "
    "first_failure(times) gate_bounds(times, gates) importance(times, *, cut_set_share) "
    "long_run(*, importance) mttf(method, **settings) "
    "mttf_bounds(method, *, first_step, precision, samples) "
    "prime_implicants(max_order, *, min_probability, time) provenance() statistics() tree "
    "unavailability(times) uncertainty(time, *, trials, distributions, measures) "
    "unreliability(times) unreliability_bounds(times) warnings",
    "Bounds": "error lower plot(times, ax, **style) status to_pandas(times) upper value",
    "CutSet": "events orders probability",
    "CutSets": "by_order conservative count most_probable(n, time) smallest(n) to_pandas(n, time)",
    "Importance": "birnbaum criticality cut_set_share diagnostic events plot(ax, *, measure, n) "
    "raw rrw times to_pandas()",
    "Study": "failed provenance() rows times to_pandas()",
    "Row": "approximation averages cause cut_sets error failure_intensity first_failure importance "
    "label long_run model mttf outcome parameters prime_implicants top unavailability uncertainty "
    "unreliability verdicts warnings",
    "Verdict": "bounds limit note outcome requirement time",
    "Drawing": "to_dot() to_html() to_svg()",
}
#: What the engine needs of these laws. The manual says that only the rest is public.
INTERNAL = {
    "Repairable": ["can_recover", "pair"],
    "PeriodicTest": [
        *("can_recover", "pair", "clocks", "states", "down_and_up", "taken_down"),
        *("is_instant_and_perfect", "is_out_in_test"),
    ],
}
ERRORS = ["TreefallError", "ModelError", "UsageError", "NotExactError", "ResourceLimitError"]
WARNINGS = ["ModelWarning", "AccuracyWarning"]


@pytest.fixture(scope="module")
def samples():
    """An object of each class whose attributes cannot all be seen in the class."""
    query = analysis("toplevel A; A lambda=1;")
    study = treefall.study(query.tree, times=1, max_unreliability=1)
    results = [query.mttf_bounds(), query.cut_sets(), query.importance(1), study, study.rows[0]]
    results += [*study.rows[0].verdicts, *results[1].most_probable(1, 1), treefall.draw(query.tree)]
    return {type(item).__name__: item for item in [query, *results]}


def arguments(function):
    given = inspect.signature(function).parameters.values()
    bare = [inspect.Parameter(p.name, p.kind) for p in given if p.name != "self"]
    return str(inspect.Signature(bare))


def members(item, known=()):
    for name in dir(item):
        member = getattr(item, name, None)
        if not (name.startswith("_") or name in known or inspect.isbuiltin(member)):
            yield name + (arguments(member) if inspect.isroutine(member) else "")


def test_the_public_names():
    exported = SURFACE.keys() - {"Row", "Verdict", "Drawing"} | {*ERRORS, *WARNINGS}
    assert set(treefall.__all__) == {name for name in dir(treefall) if name[0] != "_"} == exported


@pytest.mark.parametrize("name", SURFACE)
def test_the_public_arguments_and_attributes(name, samples):
    item, found = samples.get(name), []
    if SURFACE[name].startswith("("):
        made = getattr(treefall, name)
        item, found = item or made, [arguments(made)]
    fields = dataclasses.fields(item) if found and dataclasses.is_dataclass(item) else ()
    known = [field.name for field in fields] + INTERNAL.get(name, [])
    assert " ".join([*found, *members(item, known)]) == SURFACE[name]


def test_the_manual_names_all_that_is_public():
    text = " ".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    public = " ".join([*treefall.__all__, *SURFACE.values()])
    assert set(re.findall(r"\w+", public)) - set(re.findall(r"\w+", text)) == set()


def test_an_error_holds_just_its_message():
    with pytest.raises(treefall.ModelError) as caught:
        treefall.loads("toplevel T; T or A B;")
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert (error.args, list(members(error))) == ((str(caught.value),), ["args"])


def test_changing_a_result_changes_no_other():
    sets = analysis("toplevel A; A lambda=1;").cut_sets()
    sets.by_order.clear()
    assert (sets.count, sets.by_order) == (1, {1: 1})
