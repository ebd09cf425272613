"""Random static trees, and their measures by enumeration in exact arithmetic."""

import itertools
import math
import random
from fractions import Fraction

import treefall
from treefall import And, BasicEvent, Dependency, FaultTree, Not, Or, Probability, Vote, Xor

PROBABILITIES = [0.5, 0.25, 0.1, 0.01, 1e-6, 1e-13, 1e-40, 1 - 2.0**-40]


def random_static_tree(seed):
    """A third of the trees have negation, and another third FDEPs."""
    draw = random.Random(seed)
    names = [f"E{i}" for i in range(draw.randint(2, 8))]
    certain = [0, 1] * (seed % 5 == 0)
    elements = [BasicEvent(n, Probability(draw.choice(PROBABILITIES + certain))) for n in names]
    nodes, unused, sharing = list(names), list(names), draw.random() / 2
    while len(unused) > 1 or len(nodes) == len(names):
        name = f"G{len(nodes)}"
        kind = draw.choice([And, Or, And, Or, Vote] + [Not, Xor] * (seed % 3 == 1))
        inputs = [
            unused.pop(draw.randrange(len(unused)))
            if unused and draw.random() > sharing
            else draw.choice(nodes)
            for _ in range(1 if kind is Not else draw.randint(2, 4))
        ]
        options = {"threshold": draw.randint(1, len(inputs))} if kind is Vote else {}
        elements.append(kind(name, inputs, **options))
        nodes.append(name)
        unused.append(name)
    for i in range(draw.randint(1, 3) * (seed % 3 == 2)):
        elements.append(Dependency(f"D{i}", draw.choice(nodes), draw.sample(names, 1 + i % 2)))
    return FaultTree(nodes[-1], elements)


def probabilities(tree):
    events = (e for e in tree.elements.values() if isinstance(e, BasicEvent))
    return {event.name: Fraction(event.distribution.value) for event in events}


def outcome(tree, struck):
    """Return all that has failed once the `struck` events have."""
    failed = set(struck)
    while True:
        before = set(failed)
        for element in tree.elements.values():
            if isinstance(element, treefall.Dependency):
                failed.update(element.dependents if element.trigger in failed else ())
            elif not isinstance(element, BasicEvent):
                count = sum(name in failed for name in element.inputs)
                holds = {
                    And: count == len(element.inputs),
                    Or: count,
                    Not: not count,
                    Xor: count % 2,
                }
                if holds.get(type(element), count >= getattr(element, "threshold", 0)):
                    failed.add(element.name)
        if failed == before:
            return failed


def subsets(names):
    return [
        s for size in range(len(names) + 1) for s in itertools.combinations(sorted(names), size)
    ]


def minimal_cut_sets(tree):
    found = []
    for struck in subsets(probabilities(tree)):
        if tree.top in outcome(tree, struck) and not any(set(s) <= set(struck) for s in found):
            found.append(struck)
    return found


def worlds(tree, **forced):
    """Return each outcome with its probability."""
    p = probabilities(tree) | forced
    weight = lambda struck: math.prod(p[n] if n in struck else 1 - p[n] for n in p)  # noqa: E731
    return [(outcome(tree, struck), Fraction(weight(struck))) for struck in subsets(p)]


def chance(outcomes, failed=(), working=()):
    return sum(w for state, w in outcomes if state >= set(failed) and state.isdisjoint(working))
