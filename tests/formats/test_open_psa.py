"""The logic of Open-PSA models: connectives, names, house events and common-cause groups."""

import itertools
import math
import pickle
import random

import pytest

import treefall
from support import close, failed, is_pointwise
from support.models import (
    EXAMPLES,
    TIME,
    assert_error,
    errors,
    event,
    gate,
    group,
    mef,
    needs_scram,
    parameter,
    probability,
    scram,
    single,
    x,
)
from treefall._model.tree import details

CHANCES = {"A": 0.1, "B": 0.25, "C": 0.6, "D": 1e-9}
EVENTS = [event(name, chance) for name, chance in CHANCES.items()]


def iff(values):
    return values[0] if len(values) == 1 else values[0] == iff(values[1:])


def random_formula(rng, depth):
    """Return a formula, and its truth as a function of the set of failed events."""
    if depth == 0 or rng.random() < 0.2:
        if rng.random() < 0.1:
            state = rng.random() < 0.5
            return x("constant", value=str(state).lower()), lambda _: state
        name = rng.choice(list(CHANCES))
        return name, lambda down: name in down
    count = rng.randint(1, 4)
    low = rng.randint(0, count)
    high = rng.randint(low, count + 1)
    tag, count, attributes, rule = rng.choice(
        [
            ("and", count, {}, all),
            ("or", count, {}, any),
            ("not", 1, {}, lambda v: not v[0]),
            ("xor", count, {}, lambda v: sum(v) % 2 == 1),
            ("iff", count, {}, iff),
            ("nand", count, {}, lambda v: not all(v)),
            ("nor", count, {}, lambda v: not any(v)),
            ("imply", 2, {}, lambda v: v[1] or not v[0]),
            ("atleast", count, {"min": low}, lambda v: sum(v) >= low),
            ("cardinality", count, {"min": low, "max": high}, lambda v: low <= sum(v) <= high),
        ]
    )
    texts, truths = zip(*(random_formula(rng, depth - 1) for _ in range(count)), strict=True)
    return x(tag, *texts, **attributes), lambda down: rule([truth(down) for truth in truths])


def brute_force(chances, holds):
    return math.fsum(
        math.prod(p if bit else 1 - p for p, bit in zip(chances.values(), bits, strict=True))
        for bits in itertools.product([False, True], repeat=len(chances))
        if holds(set(itertools.compress(chances, bits)))
    )


@pytest.mark.parametrize("seed", range(150))
def test_connectives_against_truth_tables(seed):
    formula, holds = random_formula(random.Random(seed), 3)
    tree = treefall.loads(mef(gate("T", formula), *EVENTS))
    expected = brute_force(CHANCES, holds)
    assert treefall.Analysis(tree).unreliability(1) == close(expected, 1e-12)
    assert probability(treefall.dumps(tree, "open-psa")) == close(expected, 1e-12)


@needs_scram
@pytest.mark.parametrize("seed", range(20))
def test_scram_reads_the_connectives_as_we_write_them(seed, tmp_path):
    formula, holds = random_formula(random.Random(seed), 2)
    # SCRAM gives no probability for a top that is constant.
    text = mef(gate("T", x("xor", formula, "E")), event("E", 0.125), *EVENTS)
    written = treefall.dumps(treefall.loads(text), "open-psa")
    expected = 0.125 + 0.75 * brute_force(CHANCES, holds)
    assert scram(written, 1, tmp_path)["T"] == close(expected, 1e-5)


def test_invented_gates_are_marked_and_avoid_the_users_names():
    tree = treefall.loads(mef(gate("T", x("nand", "A", "T#1")), gate("T#1", "B"), *EVENTS))
    assert [name for name, about in details(tree).annotations.items() if about.is_invented] == [
        "T#2"
    ]
    assert treefall.Analysis(tree).unreliability(1) == close(1 - 0.1 * 0.25)
    assert is_pointwise(tree)


def test_a_repeated_input_of_a_count_is_pointed_out():
    tree = treefall.loads(mef(gate("T", x("atleast", "A", "A", "B", min=2)), *EVENTS))
    assert "counts twice" in tree.warnings[0]


HOUSE = mef(gate("T", x("or", "A", x("and", "H", "B"))), x("define-house-event", name="H"), *EVENTS)


@pytest.mark.parametrize(("given", "expected"), [({}, 0.1), ({"H": True}, 0.325), ({"H": 0}, 0.1)])
def test_a_house_event_is_false_unless_set(given, expected):
    assert probability(HOUSE, parameters=given) == close(expected)
    assert isinstance(treefall.loads(HOUSE, parameters=given).elements["H"], treefall.HouseEvent)


def test_cut_sets_name_common_causes_and_no_house_events():
    def cut_sets(text, **options):
        return {frozenset(s) for s in treefall.Analysis(treefall.loads(text, **options)).cut_sets()}

    assert cut_sets(HOUSE) == {frozenset("A")}
    assert cut_sets(HOUSE, parameters={"H": True}) == {frozenset("A"), frozenset("B")}
    pair = voting_group("beta-factor", "AB", [0.1], 0.1)
    assert cut_sets(pair) == {frozenset(["[A B]"]), frozenset(["[A]", "[B]"])}


def test_wrong_settings_are_named():
    assert "set to 0.5; use true or false" in errors(HOUSE, parameters={"H": 0.5})[0]
    assert errors(HOUSE, parameters={"h": True}) == [
        'the model has no parameter or house event "h"; did you mean "H"?'
    ]
    both = single(0.1, x("define-house-event", name="H"), parameter("H", 1))
    assert "a house event and a parameter" in errors(both, parameters={"H": 1})[0]


def component(reference):
    inner = x("define-component", event("A", 0.03), gate("Out", "A", role="public"), name="Q")
    private = x(
        "define-component", event("A", 0.02), gate("G", "A"), inner, name="P", role="private"
    )
    return mef(gate("T", reference), event("A", 0.01), private)


@pytest.mark.parametrize(
    ("reference", "expected"),
    [("A", 0.01), ("F.A", 0.01), ("P.A", 0.02), ("F.P.G", 0.02), ("P.Q.A", 0.03), ("Out", 0.03)],
)
def test_the_nearest_name_wins_and_paths_reach_private_ones(reference, expected):
    assert probability(component(reference), top="T") == close(expected)


def test_a_typed_reference_looks_past_a_local_name_of_another_type():
    data = x("model-data", event("A", 0.25))
    text = mef(gate("A", x("basic-event", name="A"), role="private"))
    assert probability(text.replace("</opsa-mef>", f"{data}</opsa-mef>")) == 0.25


def test_a_private_name_is_hidden_but_suggested():
    assert_error(component("G"), '<event name="G"', 'did you mean "F.P.G"?', top="T")
    assert 'did you mean "F.P.G"?' in errors(component("A"), top="G")[0]


def test_labels_and_inherited_attributes_are_kept():
    def attributes(**values):
        return x("attributes", *(x("attribute", name=k, value=v) for k, v in values.items()))

    label = "<label> Pump &amp;\n motor </label>"
    pump = x("define-basic-event", label, attributes(room="2"), 0.1, name="A")
    tree = treefall.loads(mef(attributes(room="1", train="x"), gate("T", "A"), pump))
    written = [treefall.loads(treefall.dumps(tree, form)) for form in ("open-psa", "json")]
    for each in (tree, tree.replace(top="A"), pickle.loads(pickle.dumps(tree)), *written):
        assert details(each).annotations["A"][:2] == (
            "Pump & motor",
            (("room", "2", ""), ("train", "x", "")),
        )
        assert details(each).annotations["T"].attributes[0] == ("room", "1", "")


def test_several_tops_are_listed_or_all_loaded(tmp_path):
    text = mef(gate("T", x("and", "A", "B")), gate("U", x("not", "A")), *EVENTS)
    assert '2 possible top events, "T" and "U"; choose one with --top' in errors(text)[0]
    (path := tmp_path / "two.xml").write_text(text)
    trees = treefall.load_all(path)
    found = {top: treefall.Analysis(tree).unreliability(1) for top, tree in trees.items()}
    assert found == {"T": close(0.025), "U": close(0.9)}
    assert [is_pointwise(tree) for tree in trees.values()] == [False, True]


def test_files_of_any_format_make_one_model(tmp_path):
    texts = [mef(gate("T", x("and", "A", "S"))), x("opsa-mef", x("model-data", *EVENTS))]
    texts.append("S csp P Q; P lambda=1; Q lambda=1 dorm=0;")
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.txt").write_text(text)
    tree = treefall.load(*tmp_path.iterdir())
    assert treefall.Analysis(tree).unreliability(1) == close(0.1 * (1 - 2 / math.e))


def test_event_trees_are_skipped_with_a_warning():
    start = x("initial-state", x("sequence", name="S"))
    skipped = x("define-event-tree", x("define-sequence", name="S"), start, name="Leak")
    tree = treefall.loads(single(0.1).replace("</opsa-mef>", f"{skipped}</opsa-mef>"))
    assert [warning.endswith('are skipped: "Leak"') for warning in tree.warnings] == [True]


@pytest.mark.parametrize(
    ("definition", "at", "cause"),
    [
        (x("define-substitution", name="S"), "<define-sub", '"S" holds a hypothesis'),
        (x("define-alignment", name="S"), "<define-al", "add up to 0"),
        (x("define-extern-library", name="S"), "<define-ex", "never called"),
        (x("define-extern-function", name="S"), "<define-ex", "never called"),
        (x("xi:include", href="other.xml"), "<xi:", "read from a file"),
        (x("include", file="other.xml"), "<include", "read from a file"),
        (x("define-gates", name="G"), "<define-gates", 'did you mean "define-gate"?'),
        (gate("G", x("pand", "A")), "<pand", "is not a formula"),
        (gate("G", x("or")), "<or", "must hold at least 1"),
        (gate("G", x("not", "A", "T")), "<not", "holds 2 elements; it must hold 1"),
        (gate("G", x("atleast", "A", min=2)), "<atleast", "min=2 but only 1"),
        (gate("G", x("atleast", "A", min=0.5)), "<atleast", "write a whole number"),
        (gate("G", x("atleast", "A")), "<atleast", "has no min"),
        (gate("G", x("atleast", "A", min=1, max=1)), "<atleast", 'the attribute "max"'),
        (gate("G", x("xor", "A", max=1)), "<xor", 'the attribute "max"'),
        (event("E", x("exponential", 1, TIME, unit="fit")), "<expo", 'the attribute "unit"'),
        (gate("G", x("cardinality", "A", "T", min=2, max=1)), "<card", "min=2 but max=1"),
        (gate("G", x("gate", name="A")), "<gate", '"A" is a basic-event, not a gate'),
        (gate("G", x("event", name="T", type="house-event")), '<event name="T"', "is a gate"),
        (gate("G", x("or", "A", "G")), '<event name="G"', "its own input"),
        (gate("G", "<or>B<event name='A'/></or>"), "<or", 'stray text "B"'),
        (gate("G", "A", rol="private"), '<define-gate name="G', 'did you mean "role"?'),
        (gate("G", "A", role="secret"), '<define-gate name="G', 'unknown role "secret"'),
        (x("define-gate", "A", "T", name="G"), '<define-gate name="G', "has 2 formulas"),
        (gate("A", "T"), '<define-gate name="A', "already defined at 3:1"),
        (x("define-house-event", 1, name="H"), '<float value="1', "one <constant"),
        (x("define-parameter", name="B"), '<define-parameter name="B', "has no value"),
    ],
)
def test_refusals(definition, at, cause):
    assert_error(single(0.1, definition), at, cause, top="T")


@pytest.mark.parametrize(
    "doctype",
    ['[<!ENTITY p "0.1">]', '[<!ENTITY p SYSTEM "secret.txt">]', 'SYSTEM "mef.dtd"'],
)
def test_no_dtd_is_read(doctype):
    text = f"<!DOCTYPE opsa-mef {doctype}>\n" + single('<float value="0.1&p;"/>')
    assert_error(text, "<!DOCTYPE", "never read")


def test_a_bare_doctype_and_the_root_of_xfta_are_accepted():
    assert probability("<!DOCTYPE open-psa>" + single(0.1).replace("opsa-mef", "open-psa")) == 0.1


def test_broken_xml_is_located():
    assert_error("<opsa-mef>\n <é></a>", "a>", "mismatched tag")
    assert_error("<html/>", "<html", "not Open-PSA")


# The share of a member's probability that one event of each order has, worked out by hand.
GROUPS = [
    ("beta-factor", "ABC", [0.2], {1: 0.8, 3: 0.2}),
    ("MGL", "ABC", [0.2, 0.3], {1: 0.8, 2: 0.07, 3: 0.06}),
    ("MGL", "ABCD", [0.3], {1: 0.7, 2: 0.1}),
    ("alpha-factor", "ABC", [0.7, 0.2, 0.1], {1: 0.5, 2: 1 / 7, 3: 3 / 14}),
    ("alpha-factor", "ABCD", [0.8, 0.15, 0.05], {1: 0.64, 2: 0.08, 3: 0.04}),
    ("phi-factor", "ABC", [0.7, 0.2, 0.1], {1: 0.7, 2: 0.2, 3: 0.1}),
]


def voting_group(model, members, factors, total):
    return mef(gate("T", x("atleast", *members, min=2)), group(model, members, total, factors))


@pytest.mark.parametrize("rate", [0.1, 1e-12])
@pytest.mark.parametrize(("model", "members", "factors", "shares"), GROUPS[:-2] + GROUPS[-1:])
def test_groups_against_brute_force(model, members, factors, shares, rate):
    chances = {
        names: share * failed(rate, 3)
        for order, share in shares.items()
        for names in itertools.combinations(members, order)
    }
    expected = brute_force(chances, lambda down: len(set().union(*down)) >= 2)
    text = voting_group(model, members, factors, x("exponential", rate, TIME))
    assert probability(text, 3) == close(expected, 1e-12)


@pytest.mark.parametrize(("model", "members", "factors", "shares"), GROUPS)
def test_the_events_of_a_group(model, members, factors, shares):
    tree = treefall.loads(voting_group(model, members, factors, 0.5))
    for order, share in shares.items():
        name = f"[{' '.join(members[:order])}]"
        assert tree.elements[name].distribution.value == close(share / 2, 1e-14)
        assert details(tree).annotations[name].group == details(tree).annotations["A"].group == "G"


@needs_scram
@pytest.mark.parametrize(("model", "members", "factors", "_"), GROUPS)
def test_groups_against_scram(model, members, factors, _, tmp_path):
    text = voting_group(model, members, factors, x("exponential", 0.01, TIME))
    assert probability(text, 30) == close(scram(text, 30, tmp_path)["T"], 1e-5)


@pytest.mark.parametrize(
    ("arguments", "at", "cause"),
    [
        (("beta", "AB", 0.1, [0.1]), "<define-CCF", "unknown model"),
        (("MGL", "A", 0.1, [0.1]), "<define-CCF", "fewer than two members"),
        (("MGL", "AB", 1.5, [0.5]), "<define-CCF", "is 1.5; it must be a number from 0 to 1"),
        (("MGL", "AB", 0.1, [1.5]), "<factor>", "is 1.5"),
        (("MGL", "AB", 0.1, [x("factor", TIME)]), "<factor>", "depends on the time"),
        (("MGL", "ABC", 0.1, [x("factor", 0.1, level=3)]), "<factors", "no factor of level 2"),
        (("MGL", "AB", 0.1, [x("factor", 0.1, level=1)]), "<factor ", "it takes level 2"),
        (("MGL", "AB", 0.1, [0.1, x("factor", 0.1, level=2)]), "<factor ", "two factors"),
        (("phi-factor", "AB", 0.1, [0.5, 0.4]), "<factors", "add up to 0.9"),
        (("alpha-factor", "AB", 0.1, [0, 0]), "<factors", "add up to 0"),
    ],
)
def test_faulty_groups(arguments, at, cause):
    assert_error(mef(gate("T", "A"), group(*arguments)), at, cause)


def test_a_groups_probability_is_checked_at_each_time():
    text = voting_group("beta-factor", "AB", [0.5], x("mul", 0.1, TIME))
    assert probability(text, 4) == close(1 - 0.8 * 0.96)
    with pytest.raises(treefall.ModelError, match='group "G" is undefined at time 11'):
        probability(text, 11)


def test_a_member_cannot_be_set():
    text = voting_group("beta-factor", "AB", [0.5], 0.1)
    assert 'no parameter or house event "A"' in errors(text, parameters={"A": 0.5})[0]


def test_the_example():
    sensor, valve = failed(8e-7, 620), failed(3e-6, 5000)
    alone = 0.95 * sensor
    parts = [3 * alone**2 - 2 * alone**3, 0.05 * sensor, 2e-6 / 0.125002, valve * 0.01]
    expected = 1 - math.prod(1 - part for part in parts)
    assert probability(EXAMPLES["open-psa"].read_text(), 5000) == close(expected, 1e-10)
