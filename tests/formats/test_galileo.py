"""The Galileo reader: its syntax, its words, and where its messages point."""

import math

import pytest
from scipy import stats

import treefall
from support import close, failed
from support.models import assert_error, errors, place, probability
from treefall import And, Dependency, Mutex, Or, Pand, Por, Seq, Spare, Vote

EVENTS = "toplevel X; X lambda=1;\nA lambda=1; B lambda=1 dorm=0;\n"
AB = ["A", "B"]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("and AND", And("G", AB)),
        ("or Or", Or("G", AB)),
        ("2of2 vot2 2OF2", Vote("G", AB, threshold=2)),
        ("pand pand-incl pand<=", Pand("G", AB)),
        ("pand-excl pand<", Pand("G", AB, inclusive=False)),
        ("por por-incl POR<=", Por("G", AB)),
        ("por-excl por<", Por("G", AB, inclusive=False)),
        ("wsp csp hsp spare", Spare("G", AB)),
        ("fdep pdep=1", Dependency("G", "A", ["B"])),
        ("pdep=0.25 PDEP=1/4", Dependency("G", "A", ["B"], probability=0.25)),
        ("seq", Seq("G", AB)),
        ("mutex", Mutex("G", AB)),
    ],
)
def test_gate_words(words, expected):
    for word in words.split():
        assert treefall.loads(f"{EVENTS}G {word} A B;").elements["G"] == expected


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ("lambda=0.5", failed(1)),
        ("lambda=0", 0),
        ("phases=3 lambda=2", stats.gamma(3, scale=0.5).cdf(2)),
        ("prob=0.3 dorm=0", 0.3),
        ("shape=3 rate=4", failed(0.125)),
        ("mean=1 stddev=2", stats.lognorm(2, scale=math.e).cdf(2)),
        ("lambda=1 cov=1 res=0 repl=1 repair=0", failed(2)),
    ],
)
def test_distributions(attributes, expected):
    text = f"toplevel A; A {attributes}; B lambda=1;"
    assert probability(text, 2) == close(expected, 1e-13)
    assert treefall.loads(text).warnings == ()


@pytest.mark.parametrize(
    "value", [".5", "5e-1", "1/2", "5.E-1", "1-x/4", "x^-1", "-x^2+4.5", "1/(x*1)"]
)
def test_numbers_and_arithmetic(value):
    tree = treefall.loads(f"param x; toplevel A; A prob={value};", parameters={"x": 2})
    assert tree.elements["A"].distribution.value == 0.5


def test_names_and_comments():
    tree = treefall.loads(
        '/* ; \n */ "a // b;" or 1 a lambda // c;\n; toplevel "a // b;";'
        "1 lambda=0.15; a lambda=1; lambda lambda=2; A lambda=3;"
    )
    assert tree.elements[tree.top] == Or("a // b;", ["1", "a", "lambda"])
    assert [tree.elements[name].distribution.rate for name in "1aA"] == [0.15, 1, 3]


def test_an_input_listed_twice_counts_twice():
    assert probability("toplevel T; T 2of3 A A B; A prob=0.1; B prob=0.5;") == close(0.1)


def test_a_vote_on_all_inputs_is_an_and_before_dependencies_are_dropped():
    elements = treefall.loads(f"{EVENTS}D fdep X A; G 3of3 A D B; H 2of3 A D B;").elements
    assert (elements["G"], elements["H"]) == (And("G", AB), Vote("H", AB, threshold=2))


@pytest.mark.parametrize(
    ("statements", "at", "cause"),
    [
        ("C lambda=1 cov=0.9;", "cov", "is ignored"),
        ("C lambda=1 res=0.5;", "res", "is ignored"),
        ("C lambda=1 interval=2;", "interval", "is ignored"),
        ('G or "A"";', '"A"', "doubled closing quote"),
        ("G or A D; D fdep X B;", "D;", "dropped from its inputs"),
        ("G or A Q; Q seq X B;", "Q;", "in DFTCalc a SEQ is also an AND"),
        ("G csp B A;", "G", 'no dorm= for "A"'),
        ("G hsp A B;", "G", 'does not make "B" hot'),
        ("G csp A C; C lambda=1 dorm=0.5;", "G", 'does not make "C" cold'),
        ("G wsp A C; C shape=1 rate=1 dorm=0.5;", "G", "Storm discards"),
    ],
)
def test_warnings(statements, at, cause):
    text = EVENTS + statements
    with pytest.warns(treefall.ModelWarning, match=f"<string>:{place(text, at)}: .*{cause}"):
        assert len(treefall.loads(text).warnings) == 1


@pytest.mark.parametrize(
    ("statements", "at", "cause"),
    [
        ("toplevel B;", "B;", "already declared at 1:10"),
        ("toplevel A B;", "A B", 'unknown gate word "A"'),
        ("A prob=1;", "A prob", "already defined at 2:1"),
        ("Pump lambda=1; G or A Pmup;", "Pmup", 'did you mean "Pump"?'),
        ("G amd A B;", "amd", "unknown gate word"),
        ("G pandd A B;", "pandd", 'did you mean "pand"?'),
        *(
            (f"G {word} A B;", word, "cannot be analysed")
            for word in ("2rep4", "ru", "sand", "rdep")
        ),
        ("G and;", "and", "has no inputs"),
        ("G 2of3 A B;", "2of3", "lists 2 inputs; add an input or write 2of2"),
        ("G vot3 A B;", "vot3", "has only 2"),
        ("G vot0 A B;", "vot0", "is 0"),
        ("G pdep A B;", "pdep", "needs a probability"),
        ("G pdep=7 A B;", "7", "from 0 to 1"),
        ("G fdep A;", "fdep", "has no dependents"),
        ("G seq A;", "seq", "fewer than two"),
        ("G or D; D fdep A B;", "D;", "too few inputs remain"),
        ("G or A H; H or G;", "G;", 'gates "G" and "H" form a cycle'),
        ("G or A; D fdep B G;", "G;", "as a dependent"),
        ("Q seq A B; D fdep Q X;", "Q X", "as a trigger"),
        ("Q seq A B; M mutex X Q;", "Q;", "as a member"),
        ("C lamda=1;", "lamda", 'did you mean "lambda"?'),
        ("C prob=1 prob=0;", "prob=0", "twice"),
        ("C dorm=1;", "C", "has no distribution"),
        ("C shape=1;", "C", 'but no "rate"'),
        ("C rate=1;", "C", "a failure rate is written lambda="),
        ("C lambda=1 mean=1;", "C", "different distributions"),
        ("C lambda=1 prob=1;", "C", "DFTCalc extension"),
        ("C lambda=1 repl=2;", "repl", "not supported"),
        ('C aph="f";', "aph", "cannot be analysed"),
        ("C lambda=-7;", "-7", "0 or more"),
        ("C lambda=1 phases=7.5;", "7.5", "whole number"),
        ("C shape=1 rate=0.0;", "0.0", "above 0"),
        *((f"C prob=1 {key}=7;", "7", "from 0 to 1") for key in ("dorm", "cov", "res")),
        ("C lambda=1 interval=-7;", "-7", "0 or more"),
        ("C lambda=0,5;", "0,5", "write a decimal point"),
        ("C lambda=7/0;", "7/0", "divides by zero"),
        ("C lambda=7e999;", "7e", "finite"),
        ("C lambda=7e-999;", "7e", "too small"),
        ("C lambda=7e-200*1e-200*1e300*1e99;", "7e", "too small"),
        ("C lambda=7/(1e200*1e200);", "7/", "no finite"),
        ("C lambda=7^-999;", "7^", "too small"),
        ('C lambda="";', '""', "is not a number"),
        ("C lambda=exit(7);", "exit", "is not a number"),
        ("C lambda=y;", "y", "nor a declared parameter"),
        ("C lambda=1 000;", "000", "a blank inside a value"),
        ("G or A; B;", "B;", 'remove the stray ";"'),
        ("C lambda=1; prob=1;", "prob", "belongs to no event"),
        ("G or A B\nH and A B;", "B\nH", 'end it with ";"'),
        ("G or A Z", "Z", 'end it with ";"'),
        ('G or "A;', '"', "not closed"),
        ("/* G or A;", "/*", "never closed"),
        ("param y;", "param", 'parameter "y" has no value'),
    ],
)
def test_errors(statements, at, cause):
    assert_error(EVENTS + statements, at, cause)


def test_the_top_event():
    assert errors("// empty") == [
        '1:1: the model names no top event; add a line such as: toplevel "System";'
    ]
    assert_error("toplevel pump; Pump prob=1;", "pump", 'did you mean "Pump"?')
    assert treefall.loads("A prob=1;", top="A").top == "A"


def test_parameters_are_checked():
    text = "param rate; toplevel A; A lambda=rate;"
    assert errors(text, parameters={"rate": 1, "rat": 1}) == [
        'the model has no parameter "rat"; did you mean "rate"?'
    ]
    for value in (math.nan, "1", True):
        assert "must be a finite number" in errors(text, parameters={"rate": value})[0]


def test_errors_of_all_kinds_come_at_once_and_in_order():
    text = "toplevel T;\nT or Pmup A G;\nA lambda=-1;\nG or G;\nH or H A;\nPump prob=1;\nB;"
    assert [message.split(": ")[0] for message in errors(text)] == [
        "2:6",
        "3:10",
        "4:6",
        "5:6",
        "7:1",
    ]
