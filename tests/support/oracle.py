"""A brute-force fault tree analyser to test against.

It shares no code with the product and makes no reductions, so it only suits tiny trees.
"""

from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.sparse import csr_array

PRIORITY = ("pand", "pand-excl", "por", "por-excl")
NO_OUTPUT = ("fdep", "pdep", "seq", "mutex")


class Tree(NamedTuple):
    top: str
    gates: dict  # name -> (Galileo word, inputs), in order of declaration
    events: dict  # name -> Galileo attributes: lambda, phases, dorm, prob
    true: tuple = ()  # events that stand for true house events


class State(NamedTuple):
    failed: frozenset  # events, gates, and "D#coin" once the joint coin of PDEP D is won
    failsafe: frozenset  # priority gates only
    uses: frozenset  # (spare gate, input) pairs
    active: frozenset  # spare modules, each named after the input that it grows from
    spent: frozenset  # indices of dependencies whose coin was lost
    phases: frozenset  # (event, k) for each phase k that an unfailed event has completed


class Automaton(NamedTuple):
    """State 0 is the initial one. No state has both choices and rates."""

    states: list
    choices: list  # per state, the options; each is a list of (probability, target index)
    rates: list  # per state, a list of (rate, target index)


class IllFormedError(ValueError):
    pass


def require(condition, problem):
    if not condition:
        raise IllFormedError(problem)


def kind(word):
    return "vot" if word.startswith("vot") else word.partition("=")[0]


def galileo(tree):
    lines = [f'toplevel "{tree.top}"']
    for name, (word, inputs) in tree.gates.items():
        lines.append(" ".join([f'"{name}"', word, *(f'"{x}"' for x in inputs)]))
    for name, attributes in tree.events.items():
        lines.append(" ".join([f'"{name}"', *(f"{k}={v}" for k, v in attributes.items())]))
    return "".join(f"{line};\n" for line in lines)


def well_formed(tree):
    try:
        Model(tree)
    except IllFormedError:
        return False
    return True


def check_event(attributes):
    law = set(attributes) - {"dorm"}
    require(law in ({"lambda"}, {"lambda", "phases"}, {"prob"}), "not one distribution")
    require(0 <= attributes.get("lambda", 0) < np.inf, "rate out of range")
    require(all(0 <= attributes.get(key, 0) <= 1 for key in ("prob", "dorm")), "not in [0, 1]")
    phases = attributes.get("phases", 1)
    require(phases >= 1 and phases % 1 == 0, "bad number of phases")


class Model:
    """The transition rules of one tree. Raises IllFormedError if it has no meaning."""

    def __init__(self, tree):
        self.top = tree.top
        self.events, self.true = dict(tree.events), tree.true
        self.gates = {}  # only those with an output
        self.seqs, self.mutexes = [], []
        self.dependencies = []  # (trigger, dependent, probability); None triggers at time 0
        self._read(tree)
        self._sort_gates()
        self._find_modules()
        self._start()

    def _read(self, tree):
        require(not tree.gates.keys() & tree.events.keys(), "name defined twice")
        for attributes in tree.events.values():
            check_event(attributes)
        silent = {name for name, (word, _) in tree.gates.items() if kind(word) in NO_OUTPUT}
        outputs = {*tree.gates, *tree.events} - silent
        require(tree.top in outputs, "the top has no output")
        for name, (word, inputs) in tree.gates.items():
            if name not in silent:
                word = "and" if word == f"vot{len(inputs)}" else word
                inputs = [x for x in inputs if x not in silent]
                votes = [f"vot{k + 1}" for k in range(len(inputs))]
                require(word in ("and", "or", "wsp", *PRIORITY, *votes), "bad gate word")
                self.gates[name] = (word, inputs)
            require(len(inputs) >= (2 if name in silent else 1), "too few inputs")
            require(outputs.issuperset(inputs), "an input is undefined or has no output")
            if word == "seq":
                self.seqs.append(inputs)
            elif word == "mutex":
                self.mutexes.append(inputs)
            elif name in silent:
                require(word == "fdep" or word.startswith("pdep="), "bad gate word")
                p = 1 if word == "fdep" else float(word.removeprefix("pdep="))
                trigger, *dependents = inputs
                require(0 <= p <= 1, "not in [0, 1]")
                require(all(x in tree.events for x in dependents), "a dependent is a gate")
                if p < 1 and len(dependents) > 1:
                    coin = f"{name}#coin"
                    self.events[coin] = {"lambda": 0}
                    self.dependencies.append((trigger, coin, p))
                    trigger, p = coin, 1
                self.dependencies += [(trigger, x, p) for x in dependents]

    def _sort_gates(self):
        below = {name: inputs for name, (_, inputs) in self.gates.items()}
        height = {}
        try:
            for name in TopologicalSorter(below).static_order():
                height[name] = max((height[x] + 1 for x in below.get(name, ())), default=0)
        except CycleError:
            raise IllFormedError("cycle of gates") from None
        # The sort is stable, so order of declaration settles claims at equal height.
        self.gates = {name: self.gates[name] for name in sorted(below, key=height.get)}
        self.spare_gates = {g: xs for g, (word, xs) in self.gates.items() if word == "wsp"}

    def walk(self, start):
        found, todo = set(), [start]
        while todo:
            name = todo.pop()
            if name not in found and name not in self.spare_gates:
                todo += self.gates[name][1] if name in self.gates else []
                todo += [g for g, (word, xs) in self.gates.items() if name in xs and word != "wsp"]
            found.add(name)
        return found

    def _find_modules(self):
        primaries = [inputs[0] for inputs in self.spare_gates.values()]
        require(len(set(primaries)) == len(primaries), "shared primary")
        roots = {x for inputs in self.spare_gates.values() for x in inputs}
        require(self.top not in roots, "the top is an input of a spare gate")
        top_walk = self.walk(self.top)
        modules = {root: self.walk(root) for root in roots - top_walk}
        for one, other in combinations([top_walk, *modules.values()], 2):
            require(not one & other, "modules overlap")
        self.module_of = {x: root for root, members in modules.items() for x in members}

    def _start(self):
        none = frozenset()
        uses = frozenset((gate, inputs[0]) for gate, inputs in self.spare_gates.items())
        self.initial = State(none, none, uses, self._activate(none, uses, none), none, none)
        chances = {x: a["prob"] for x, a in self.events.items() if a.get("prob", 0) > 0}
        if self.true:
            self.initial = self._step(self.initial, self.true)
            require(self.initial is not None, "the initial failure is forbidden")
        if list(chances.values()) == [1] and not self.true:
            self.initial = self.fail(self.initial, *chances)
            require(self.initial is not None, "the initial failure is forbidden")
        else:
            self.dependencies += [(None, x, p) for x, p in chances.items()]

    def _is_active(self, name, active):
        return name not in self.module_of or self.module_of[name] in active

    def _activate(self, active, uses, failed):
        while True:
            woken = {x for g, x in uses if g not in failed and self._is_active(g, active)}
            if woken <= active:
                return active
            active = active | woken

    def _waits(self, state, event):
        return any(
            right == event and left not in state.failed
            for members in self.seqs
            for left, right in pairwise(members)
        )

    def fail(self, state, event):
        """Return the state after `event` fails, or None if a restriction forbids that."""
        return None if self._waits(state, event) else self._step(state, [event])

    def _step(self, state, events):
        failed, failsafe, uses = {*state.failed, *events}, set(state.failsafe), dict(state.uses)
        for name, (word, inputs) in self.gates.items():
            if name in failed or name in failsafe:
                continue
            down = [x in failed for x in inputs]
            safe = False
            if word in ("pand", "pand-excl"):
                tie = sum(x in failed and x not in state.failed for x in inputs) > 1
                safe = not is_prefix(down) or (tie and word == "pand-excl")
                fails = all(down)
            elif word in ("por", "por-excl"):
                safe = any(down[1:]) and (not down[0] or word == "por-excl")
                fails = down[0]
            elif word == "wsp":
                if uses[name] in failed:
                    later = inputs[inputs.index(uses[name]) + 1 :]
                    free = [x for x in later if x not in failed and x not in uses.values()]
                    if free:
                        uses[name] = free[0]
                fails = uses[name] in failed
            elif word == "and":
                fails = all(down)
            elif word == "or":
                fails = any(down)
            else:
                fails = sum(down) >= int(word.removeprefix("vot"))
            if safe:
                failsafe.add(name)
            elif fails:
                failed.add(name)
        if not all(is_prefix([x in failed for x in members]) for members in self.seqs):
            return None
        if any(len(failed.intersection(members)) > 1 for members in self.mutexes):
            return None
        uses = frozenset(uses.items())
        active = self._activate(state.active, uses, failed)
        phases = frozenset((x, k) for x, k in state.phases if x not in events)
        return State(frozenset(failed), frozenset(failsafe), uses, active, state.spent, phases)

    def transitions(self, state):
        """Return (choices, rates) as in Automaton, but with states in place of indices."""
        choices, rates = [], []
        for i, (trigger, event, p) in enumerate(self.dependencies):
            pending = p > 0 and (trigger is None or trigger in state.failed)
            unresolved = event not in state.failed and i not in state.spent
            if pending and unresolved and (won := self.fail(state, event)):
                lost = state._replace(spent=state.spent | {i})
                choices.append([(p, won), (1 - p, lost)] if p < 1 else [(1, won)])
        if choices:
            return choices, []
        for event, attributes in self.events.items():
            rate = attributes.get("lambda", 0)
            if not self._is_active(event, state.active):
                rate *= attributes.get("dorm", 1)
            if rate == 0 or event in state.failed or self._waits(state, event):
                continue
            phase = 1 + sum(x == event for x, _ in state.phases)
            if phase < attributes.get("phases", 1):
                rates.append((rate, state._replace(phases=state.phases | {(event, phase)})))
            elif after := self.fail(state, event):
                rates.append((rate, after))
        return [], rates


def is_prefix(flags):
    return flags == sorted(flags, reverse=True)


def automaton(tree, past_top=False):
    """List every reachable state. With `past_top`, failures go on after the top's."""
    model = Model(tree)
    result = Automaton([model.initial], [], [])
    index = {model.initial: 0}

    def numbered(edges):
        for _, target in edges:
            if target not in index:
                index[target] = len(result.states)
                result.states.append(target)
        return [(weight, index[target]) for weight, target in edges]

    for state in result.states:  # grows during the loop
        ended = tree.top in state.failed and not past_top
        choices, rates = ([], []) if ended else model.transitions(state)
        result.choices.append([numbered(choice) for choice in choices])
        result.rates.append(numbered(rates))
    return result


def matrix(rows, width):
    cells = np.array([(w, i, j) for i, row in enumerate(rows) for w, j in row]).reshape(-1, 3)
    return csr_array((cells[:, 0], tuple(cells[:, 1:].T.astype(int))), shape=(len(rows), width))


def reach(chain, goal, times):
    """Return the least and greatest chance that `goal(state)` holds at each time.

    The goal is judged once no dependency is enabled. Choices may depend on the clock.
    """
    n = len(chain.states)
    flow = matrix([[*row, (-sum(r for r, _ in row), i)] for i, row in enumerate(chain.rates)], n)
    options = [choices or [[(1, i)]] for i, choices in enumerate(chain.choices)]
    outcome = matrix([choice for choices in options for choice in choices], n)
    first = np.cumsum([0, *map(len, options[:-1])])
    depth, level = 0, set(range(n))
    while level := {j for i in level for choice in chain.choices[i] for _, j in choice}:
        depth += 1

    def settle(values):
        values = values.reshape(n, 2)
        for _ in range(depth):
            values = np.maximum.reduceat(outcome @ values, first)
        return values

    def slope(_, values):
        return (flow @ settle(values)).ravel()

    # The variable is the time left. Column 0 is negated, so maximising it finds the minimum.
    values = np.outer([bool(goal(state)) for state in chain.states], [-1.0, 1.0]).ravel()
    now, found = 0, {}
    for time in sorted(set(times)):
        if time > now:
            run = solve_ivp(slope, (now, time), values, "DOP853", rtol=1e-12, atol=1e-20)
            assert run.success, run.message
            now, values = time, run.y[:, -1]
        found[time] = np.abs(settle(values)[0])
    return tuple(np.array([found[time][end] for time in times]) for end in (0, 1))


def unreliability(tree, times):
    """Return arrays of the minimum and the maximum, one entry for each time."""
    return reach(automaton(tree), lambda state: tree.top in state.failed, times)
