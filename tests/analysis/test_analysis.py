"""The Python interface: arguments, results, limits and sheer size."""

import doctest
import pickle
import runpy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.stats

import treefall
from support import (
    METHODS,
    ROOT,
    analysis,
    close,
    events,
    failed,
    unbounded_nodes,
    unbounded_states,
)
from treefall import And, BasicEvent, Exponential, FaultTree, Or, Pand

SINGLE = "toplevel A; A lambda=2;"
RACE = "toplevel T; T pand A B; D fdep X A B; A lambda=0; B lambda=0; X lambda=1;"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("times", [1, [], [3, 0, 1, 1], np.ones((2, 3)), range(4), np.float32(2)])
def test_the_result_has_the_shape_and_order_of_the_times(times, method):
    result = analysis(SINGLE, method=method).unreliability(times)
    assert isinstance(result, np.ndarray)
    assert result.shape == np.shape(times)
    assert result == close(failed(2, times))


@pytest.mark.parametrize("times", [-1, np.nan, np.inf, [1, -1e-300], "1", None, 1j, [[1], [1, 2]]])
def test_bad_times_are_refused(times):
    with pytest.raises(treefall.UsageError, match="time"):
        analysis(SINGLE).unreliability(times)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "fast"},
        {"threads": 0},
        {"max_nodes": 1.5},
        {"max_states": -1},
        {"without": ["x"]},
        {"without": None},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(treefall.UsageError):
        analysis(SINGLE, **options)


def test_a_range_is_never_passed_off_as_a_value():
    with pytest.raises(treefall.NotExactError, match=r"between 0 and 0.632.*unreliability_bounds"):
        analysis(RACE).unreliability([0, 1])
    bounds = analysis(RACE).unreliability_bounds([0, 1])
    assert bounds.status == "nondeterministic"
    assert np.array(bounds) == close([[0, 0], [0, failed(1)]])


def test_choices_that_change_nothing_leave_an_exact_value():
    text = RACE.replace("toplevel T;", "toplevel Both; Both or T U; U pand B A;")
    assert analysis(text, without=["lumping"]).unreliability(1) == close(failed(1))


def test_gates_of_a_race_that_the_top_does_not_read():
    text = "toplevel T; T or X; G or L R X; L wsp A C; R wsp B C; D fdep Z A B;"
    found = analysis(f"{text} {events('ABC', 'lambda=0')} {events('XZ')}").gate_bounds(1)
    assert (found["T"].value, found["G"].value) == (close(failed(1)), close(failed(2)))
    assert np.array(found["L"]) == close([0, failed(1)])


def test_trees_results_and_errors_pickle():
    tree = treefall.load(ROOT / "examples" / "cooling.dft")
    assert pickle.loads(pickle.dumps(tree)) == tree
    bounds = pickle.loads(pickle.dumps(analysis(RACE).unreliability_bounds([1])))
    assert (bounds.status, bounds.upper) == ("nondeterministic", close([failed(1)]))
    with pytest.raises(treefall.ModelError) as caught:
        treefall.loads("toplevel T; T or A B;")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_any_frozen_scipy_distribution():
    first, second = scipy.stats.gamma(2.5, scale=3), scipy.stats.uniform(1, 4)
    tree = FaultTree("T", [And("T", ["A", "B"]), BasicEvent("A", first), BasicEvent("B", second)])
    times = np.linspace(0, 6, 13)
    assert treefall.Analysis(tree).unreliability(times) == close(
        first.cdf(times) * second.cdf(times)
    )


def test_threads_change_no_digit():
    times = np.linspace(0, 9, 1001)
    one, *others = (
        analysis(unbounded_nodes(10), threads=n).unreliability(times) for n in (1, 2, 5)
    )
    assert all((other == one).all() for other in others)


def test_one_analysis_serves_several_threads():
    shared = analysis("toplevel T; T pand A B; A lambda=1e-3; B lambda=1e-3;")
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(shared.unreliability, range(1, 40)))
    assert np.array(results) == close(failed(1e-3, range(1, 40)) ** 2 / 2)


def test_many_times_go_through_in_blocks():
    rates = [1e-4 * (1 + i) for i in range(300)]
    leaves = [BasicEvent(f"E{i}", Exponential(rate)) for i, rate in enumerate(rates)]
    tree = FaultTree("T", [Or("T", [leaf.name for leaf in leaves]), *leaves])
    times = np.linspace(0, 1, 20_001)
    assert treefall.Analysis(tree).unreliability(times) == close(failed(sum(rates), times), 1e-10)


def test_the_node_limit_names_the_module():
    with pytest.raises(treefall.ResourceLimitError, match=r'"Grid" needs more than 50,000 nodes'):
        analysis(unbounded_nodes(), max_nodes=50_000, rtol=0).unreliability(1)


def test_the_state_limit_names_the_module():
    with pytest.raises(
        treefall.ResourceLimitError, match=r'"Order" \(41 events\) has more than 999'
    ):
        analysis(unbounded_states(), max_states=999, rtol=0).unreliability(1)


@pytest.mark.parametrize("method", ["auto", "modular"])
def test_a_deep_tree(method):
    # Alternating gates that all read K. While K works, the top is the PAND at the bottom.
    depth = 20_000
    elements = [Pand("G0", ["A", "B"])]
    for i in range(1, depth + 1):
        helper = (And if i % 2 else Or)(f"H{i}", [f"E{i}", "K" if i % 2 else "Sure"])
        elements += [(Or if i % 2 else And)(f"G{i}", [f"G{i - 1}", helper.name]), helper]
        elements.append(BasicEvent(f"E{i}", Exponential(1e-5)))
    elements += [BasicEvent(name, Exponential(1)) for name in "ABK"]
    elements.append(BasicEvent("Sure", treefall.Probability(1)))
    result = treefall.Analysis(FaultTree(f"G{depth}", elements), method=method).unreliability(1)
    assert result == close(1 - (1 - failed(1) ** 2 / 2) * (1 - failed(1) * failed(0.1)))


def test_a_deep_dynamic_module():
    chain = "".join(f"G{i + 1} or G{i};" for i in range(20_000))
    tree = analysis(f"toplevel T; T pand G20000 B; {chain} G0 or A; {events('AB')}")
    assert tree.unreliability(1) == close(failed(1) ** 2 / 2)


def test_the_example_script_runs(capsys):
    runpy.run_path(str(ROOT / "examples" / "brakes.py"))
    built, improved = (float(line.split()[-4]) for line in capsys.readouterr().out.splitlines())
    assert 0 < improved < built < failed(1e-6, 2000)


@pytest.mark.parametrize("module", [treefall, treefall._model.tree])
def test_docstring_examples(module):
    result = doctest.testmod(module)
    assert result.attempted > 0
    assert result.failed == 0
