"""Damaged models and properties are read or refused, and never crash. For a longer search:

python tests/test_mutations.py galileo|open-psa|json|property SECONDS
"""

import contextlib
import itertools
import random
import re
import sys
import time
import warnings

import numpy as np
import pytest
from test_open_psa import EVENTS, component, random_formula
from test_open_psa_laws import TESTED, operations

import treefall
from support import ROOT
from support.models import EXAMPLES, TIME, event, gate, group, mef, parameter, single, x

TOKEN = re.compile(r"<[^<>]*>|\{[^{}]*\}|[-+.\w]+|\s+|.", re.DOTALL)
WORD = re.compile(r"[-+.\w]+|\s+|.", re.DOTALL)
NUMBER = re.compile(r"(?<![\w.])[0-9][-+.\w]*")
NUMBERS = [
    "0",
    "-0",
    "1",
    "-1",
    "2",
    "0.5",
    "1e308",
    "5e307",
    "1e-308",
    "5e-324",
    "1e18",
    "9" * 5000,
]
ODD = [
    *NUMBERS,
    *"\"'<>&;=,:[]{}()\\/\0\n\u201c\xa0\ufeff",
    "nan",
    "null",
    "true",
    "[]",
    '""',
    "/*",
]


PROPERTIES = [
    'P=? [F<=1.5 "failed"]',
    'Pmax=? [F[0,2] ("A_failed" | !"P_failed") & !!"B_failed"]',
    'Tmin=? [F "P_failed" & ("C_failed" | "failed")]',
    'P=? [F "A_failed" & !"B_failed"]',
]
SUBJECT = "toplevel T; T or P C; P pand A B; A lambda=1; B lambda=2; C lambda=3;"


def samples(form):
    if form == "property":
        return PROPERTIES
    texts = [EXAMPLES[form].read_text()]
    if form == "open-psa":
        texts += [single(expression) for expression, _ in operations(TIME)]
        texts += [mef(gate("T", random_formula(random.Random(i), 2)[0]), *EVENTS) for i in range(9)]
        tested = x("periodic-test", *TESTED[1], TIME)
        histogram = x("histogram", 0, x("bin", 0.1, x("lognormal-deviate", 1, 2)))
        return texts + 3 * [
            component("P.G").replace('role="public"', ""),
            single(tested),
            single(parameter("p"), parameter("p", histogram, unit="float")),
            mef(gate("T", x("and", "A", "B")), group("alpha-factor", "AB", tested, [0.9, 0.1])),
            mef(gate("T", "C"), event("C", 0.1), group("MGL", "ABD", TIME, [0.2, 0.1])),
        ]
    cases = sorted((ROOT / "tests" / "cases").glob("[!e]*.dft"))
    if form == "json":
        texts.append(texts[0].replace('"parameters": []', '"parameters": {"x": 1}'))
        return 5 * texts + [treefall.dumps(treefall.load(path), form) for path in cases]
    return [*texts, "toplevel A; A lambda=(1+2)^-2*3/4;", *(path.read_text() for path in cases)]


def mutated(texts, seed):
    rng = random.Random(seed)
    text = rng.choice(texts)
    for _ in range(rng.choice([1, 1, 2, 4])):
        if rng.random() < 0.3:
            text = NUMBER.sub(lambda n: rng.choice(NUMBERS) if rng.random() < 0.2 else n[0], text)
            continue
        pattern = rng.choice([TOKEN, WORD])
        tokens, others = pattern.findall(text) or [""], pattern.findall(rng.choice(texts))
        at = rng.randrange(len(tokens))
        new = rng.choice([[], [rng.choice(ODD)], [rng.choice(tokens)], [rng.choice(others)]])
        tokens[at : at + rng.choice([0, 1, 1, 1, 3])] = new
        text = "".join(tokens)
    data = bytearray(text.encode(rng.choice(["utf-8"] * 9 + ["utf-16"])))
    if data and rng.random() < 0.05:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


def exercise(data):
    """Return whether the model was read. If so, whatever is written of it must read again."""
    try:
        tree = treefall.loads(data)
    except treefall.TreefallError:
        return False
    for form in EXAMPLES:
        try:
            text = treefall.dumps(tree, form)
        except treefall.ModelError:
            continue
        treefall.loads(text)
    for element in tree.elements.values():
        if isinstance(element, treefall.BasicEvent):
            with contextlib.suppress(treefall.TreefallError):
                times = np.array([0, 0.5, 73, 1e9])
                down, up = element.distribution.cdf(times), element.distribution.sf(times)
                assert np.all((down >= 0) & (up >= 0) & (abs(down + up - 1) < 1e-12))
    return True


def exercise_property(data):
    try:
        treefall.Analysis(treefall.loads(SUBJECT), threads=1).check(data.decode(errors="replace"))
    except treefall.TreefallError:
        return False
    return True


EXERCISES = dict.fromkeys(EXAMPLES, exercise) | {"property": exercise_property}


@pytest.mark.parametrize("form", EXERCISES)
def test_only_our_errors_come_out(form):
    texts = samples(form)
    assert {EXERCISES[form](mutated(texts, seed)) for seed in range(1000)} == {False, True}


def search(form, seconds):
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", treefall.ModelWarning)
    texts, end, read, findings = samples(form), time.monotonic() + seconds, 0, set()
    first = random.randrange(2**48)
    for seed in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(first)):
        try:
            read += EXERCISES[form](data := mutated(texts, seed))
        except Exception as error:
            if (finding := re.sub(r"\d", "", repr(error))[:60]) not in findings:
                findings.add(finding)
                print(f"seed {seed}: {repr(error)[:300]}\n{data[:900]}", flush=True)
    print(f"{seed - first + 1:,} inputs, {read:,} read, {len(findings)} findings")
    return bool(findings)


if __name__ == "__main__":
    sys.exit(search(sys.argv[1], float(sys.argv[2])))
