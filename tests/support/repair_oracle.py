"""A brute-force analyser of trees with repair, written from the specification alone.

It lists the states of the whole tree and makes no reductions, so it only suits tiny trees.
Beyond those of `oracle.Tree`, it knows the words `not`, `xor`, `inspT` and `NinspR`, and the
attributes `repair`, `interval`, `enabler`, `initial` and `test` (the arguments of PeriodicTest).
"""

import math
import random
from collections import Counter
from fractions import Fraction
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.sparse.csgraph import shortest_path

from support import oracle

MAX_STATES = 300
STATIC = ("and", "or", "vot", "not", "xor")
TEST = {"duration": 0, "works_in_test": 1, "test_damage": 0, "test_rate": 0}
TEST |= {"coverage": 1, "bad_restart": 0, "repair_rate": None}
#: What is being done to an event.
IDLE, IN_REPAIR, IN_TEST = range(3)


class TooLargeError(Exception):
    pass


class State(NamedTuple):
    own: tuple  # per event: (completed phases, what is being done); all phases means failed
    held: frozenset  # indices of the dependencies that hold their dependent
    spent: frozenset  # indices of those whose coin was lost
    down: frozenset  # events and gates
    memory: tuple  # per gate: the prefix of a PAND, or the input that a spare gate uses
    active: frozenset  # spare modules
    waits: tuple  # per inspection: completed phases


class Inspection(NamedTuple):
    members: list
    period: float | None
    rate: float | None
    phases: int


def inspection(word, members):
    phases, _, number = word.partition("insp")
    if phases:
        return Inspection(members, None, float(number), int(phases))
    return Inspection(members, float(number), None, 1)


def takes_down(attributes):
    test = TEST | attributes.get("test", {})
    return bool(test["test_damage"] or (test["duration"] and not test["works_in_test"]))


def structure(tree):
    """Heights, modules and dependencies do not depend on repair, so the other oracle finds them."""
    gates = {
        name: ("or" if word in ("not", "xor") else word, inputs)
        for name, (word, inputs) in tree.gates.items()
        if "insp" not in word
    }
    plain = ("lambda", "phases", "dorm", "prob")
    events = {x: {k: a[k] for k in plain if k in a} for x, a in tree.events.items()}
    return oracle.Model(tree._replace(gates=gates, events=events))


def put(row, position, value):
    return (*row[:position], value, *row[position + 1 :])


class Rules:
    """The steps of one tree."""

    def __init__(self, tree):
        self.base = base = structure(tree)
        self.top, self.dependencies = tree.top, base.dependencies
        self.events = base.events | tree.events
        self.place = {x: i for i, x in enumerate(self.events)}
        self.gates = {
            g: (tree.gates[g][0] if word == "or" else word, inputs)
            for g, (word, inputs) in base.gates.items()
        }
        self.primaries = {inputs[0] for inputs in base.spare_gates.values()}
        self.inspections = [inspection(w, xs) for w, xs in tree.gates.values() if "insp" in w]
        self.listed = {x for one in self.inspections for x in one.members}
        self.tests = {
            x: TEST | {"first": a["test"]["interval"]} | a["test"]
            for x, a in self.events.items()
            if "test" in a
        }

    @property
    def has_cycle(self):
        below = {g: list(inputs) for g, (_, inputs) in self.gates.items()}
        for trigger, dependent, _ in self.dependencies:
            below.setdefault(dependent, []).append(trigger)
        try:
            TopologicalSorter(below).prepare()
        except CycleError:
            return True
        return False

    def life(self, event):
        return self.events[event].get("phases", 1)

    def with_own(self, state, event, phase, doing):
        return state._replace(own=put(state.own, self.place[event], (phase, doing)))

    def events_down(self, state):
        down = {self.dependencies[i][1] for i in state.held}
        for x, (phase, doing) in zip(self.events, state.own, strict=True):
            if phase == self.life(x) or (doing == IN_TEST and not self.tests[x]["works_in_test"]):
                down.add(x)
        return down

    def wanted(self, gate, memory, down):
        """Return the leftmost input that is up and that no other gate has a right to."""
        inputs = self.gates[gate][1]
        taken = {memory[g] for g in self.base.spare_gates if g != gate}
        taken |= self.primaries - {inputs[0]}
        return next((x for x in inputs if x not in down and x not in taken), None)

    def evaluate(self, state):
        """Bring the gates in line with the events. Only a spare gate that must claim does so."""
        before, down = state.down, self.events_down(state)
        memory = dict(zip(self.gates, state.memory, strict=True))
        for gate, (word, inputs) in self.gates.items():
            now = [x in down for x in inputs]
            fell = [x in down and x not in before for x in inputs]
            if word in ("pand", "pand-excl"):
                m = min(memory[gate], [*now, False].index(False))
                while m < len(inputs) and fell[m]:
                    m += 1
                    if word == "pand-excl":
                        break
                memory[gate], is_down = m, m == len(inputs)
            elif word in ("por", "por-excl"):
                blocked = any(x in before for x in inputs[1:])
                blocked |= word == "por-excl" and any(now[1:])
                is_down = now[0] if gate in before else fell[0] and not blocked
            elif word == "wsp":
                if memory[gate] in down:
                    memory[gate] = self.wanted(gate, memory, down)
                is_down = memory[gate] is None
            else:
                is_down = holds(word, now)
            if is_down:
                down.add(gate)
        return state._replace(down=frozenset(down), memory=tuple(memory.values()))

    def activate(self, state):
        memory = dict(zip(self.gates, state.memory, strict=True))
        active = state.active & state.down
        while True:
            used = {memory[g] for g in self.base.spare_gates if self.is_active(g, active)}
            used &= self.base.module_of.keys()
            if used <= active:
                return state._replace(active=active)
            active |= used

    def is_active(self, name, active):
        return name not in self.base.module_of or self.base.module_of[name] in active

    def is_early(self, name, down):
        """Whether a SEQ has a member that is up to the left of this one."""
        return any(
            x == name and not down.issuperset(members[:i])
            for members in self.base.seqs
            for i, x in enumerate(members)
        )

    def fail(self, state):
        """Finish a failure step whose events are set already. Return None if it is forbidden."""
        after = self.evaluate(state)
        for x in after.down - state.down:
            if self.is_early(x, state.down if x in self.events else after.down):
                return None
        if any(len(after.down.intersection(xs)) > 1 for xs in self.base.mutexes):
            return None
        return self.activate(after)

    def move_spares(self, state):
        while True:
            state = self.evaluate(state)
            memory = dict(zip(self.gates, state.memory, strict=True))
            for gate in self.base.spare_gates:
                if (best := self.wanted(gate, memory, state.down)) != memory[gate]:
                    state = state._replace(memory=tuple((memory | {gate: best}).values()))
                    break
            else:
                return state

    def still_triggered(self, indices, down):
        return frozenset(i for i in indices if self.dependencies[i][0] in {None, *down})

    def founded(self, state):
        """Drop holds that only hold each other: under static gates it is `own OR trigger`."""
        held = frozenset()
        while True:
            down = self.events_down(state._replace(held=held))
            for gate, (word, inputs) in self.gates.items():
                is_static = oracle.kind(word) in STATIC
                if holds(word, [x in down for x in inputs]) if is_static else gate in state.down:
                    down.add(gate)
            if (more := self.still_triggered(state.held, down)) == held:
                return held
            held = more

    def restore(self, state):
        """Finish a repair step whose events are set already."""
        while True:
            state = self.move_spares(state)
            held = self.still_triggered(state.held, state.down)
            if held == state.held and (held := self.founded(state)) == state.held:
                spent = self.still_triggered(state.spent, state.down)
                return self.activate(state._replace(spent=spent))
            state = state._replace(held=held)

    def start(self):
        """Return (probability, state) pairs."""
        none = frozenset()
        memory = tuple(xs[0] if word == "wsp" else 0 for word, xs in self.gates.values())
        own = tuple((0, IDLE) for _ in self.events)
        sound = self.activate(
            State(own, none, none, none, memory, none, (0,) * len(self.inspections))
        )
        certain = self.base.initial.failed
        chances = [1 if x in certain else a.get("initial", 0) for x, a in self.events.items()]
        found = []
        for draw in product(*([(p, 1), (1 - p, 0)] if 0 < p < 1 else [(1, p)] for p in chances)):
            own = tuple((int(failed), IDLE) for _, failed in draw)
            found.append((math.prod(p for p, _ in draw), self.fail(sound._replace(own=own))))
        return found

    def choices(self, state):
        """Return the outcomes of each enabled dependency, as (probability, state) pairs."""
        found = []
        for i, (trigger, _, p) in enumerate(self.dependencies):
            pending = p > 0 and (trigger is None or trigger in state.down)
            is_open = pending and i not in state.held | state.spent
            if is_open and (won := self.fail(state._replace(held=state.held | {i}))):
                lost = state._replace(spent=state.spent | {i})
                found.append([(p, won), (1 - p, lost)] if p < 1 else [(1, won)])
        return found

    def inspect(self, state, inspections):
        """Set the events that these inspections treat. Each judges the same state."""
        after = state
        for one in inspections:
            own = {x: state.own[self.place[x]] for x in one.members if x in self.events}
            idle = {x: phase for x, (phase, doing) in own.items() if doing == IDLE}
            acts = any(x in state.down for x in one.members if x in self.gates)
            for x, phase in idle.items():
                acts |= phase == self.life(x) or phase >= self.events[x].get("interval", math.inf)
            for x, phase in idle.items():
                if acts and phase:
                    treated = (phase, IN_REPAIR) if self.events[x].get("repair") else (0, IDLE)
                    after = self.with_own(after, x, *treated)
        return after

    def rates(self, state):
        """Yield (rate, the event that moves or None, state)."""
        for (x, attributes), (phase, doing) in zip(self.events.items(), state.own, strict=True):
            test = self.tests.get(x)
            rate = test["test_rate"] if doing == IN_TEST else attributes.get("lambda", 0)
            if not self.is_active(x, state.active):
                rate *= attributes.get("dorm", 1)
            ages = rate and phase < self.life(x) and not self.is_early(x, state.down)
            if ages and (after := self.fail(self.with_own(state, x, phase + 1, doing))):
                yield rate, x, after
            repair, bad = attributes.get("repair", 0), 0
            if test:
                repair, bad = test["repair_rate"], test["bad_restart"]
            is_self_announcing = not test and x not in self.listed and phase == self.life(x)
            if repair and (doing == IN_REPAIR or is_self_announcing):
                if bad < 1:
                    yield repair * (1 - bad), x, self.restore(self.with_own(state, x, 0, IDLE))
                if bad:
                    yield repair * bad, x, self.with_own(state, x, 1, IDLE)
        for i, one in enumerate(self.inspections):
            if one.rate:
                wait = (state.waits[i] + 1) % one.phases
                after = state._replace(waits=put(state.waits, i, wait))
                yield one.rate, None, after if wait else self.restore(self.inspect(after, [one]))

    def clocks(self):
        """Return {(what happens, to whom): (first time, period)}."""
        found = {}
        for i, one in enumerate(self.inspections):
            if one.period:
                found["inspect", i] = (one.period, one.period)
        for x, test in self.tests.items():
            if test["repair_rate"] is None:
                found["renew", x] = (test["first"], test["interval"])
            else:
                found["start", x] = (test["first"], test["interval"])
                if test["duration"]:
                    found["end", x] = (test["first"] + test["duration"], test["interval"])
        return {key: (Fraction(a), Fraction(b)) for key, (a, b) in found.items()}

    def after_test(self, event, phase):
        coverage = self.tests[event]["coverage"] if phase else 0
        return [(coverage, (phase, IN_REPAIR)), (1 - coverage, (phase, IDLE))]

    def tick(self, what, event, phase, doing):
        """Return (probability, own state) pairs for what a test does to its event."""
        test = self.tests[event]
        if what == "renew":
            return [(1, (0, IDLE))]
        if what == "end":
            return self.after_test(event, phase) if doing == IN_TEST else [(1, (phase, doing))]
        if doing == IN_REPAIR:
            return [(1, (phase, doing))]
        begun = [(test["test_damage"], 1), (1 - test["test_damage"], phase)]
        if test["duration"]:
            return [(p, (phase, IN_TEST)) for p, phase in begun]
        return [(p * q, own) for p, phase in begun for q, own in self.after_test(event, phase)]

    def jump(self, state, ticks):
        """Return (probability, state) pairs for the restorations or the failures of an instant."""
        due = [self.inspections[i] for what, i in ticks if what == "inspect"]
        found = [(1, self.inspect(state, due))]
        for what, x in ticks:
            if what != "inspect":
                found = [
                    (p * q, self.with_own(one, x, *own))
                    for p, one in found
                    for q, own in self.tick(what, x, *one.own[self.place[x]])
                    if q
                ]
        finish = self.fail if any(what == "start" for what, _ in ticks) else self.restore
        return [(p, finish(one)) for p, one in found]


def holds(word, inputs):
    if word in ("not", "xor"):
        return sum(inputs) % 2 == (word == "xor")
    needed = {"and": len(inputs), "or": 1}.get(word) or int(word.removeprefix("vot"))
    return sum(inputs) >= needed


class Chain:
    """The states in which no dependency is enabled, and the measures on them.

    `order` settles which dependency goes first: "first", "last", or a seed. All other orders are
    followed too, and `has_choice` tells whether any of them ends in other states.
    """

    def __init__(self, tree, order="first"):
        self.rules = rules = Rules(tree)
        self.order, self.random, self.has_choice = order, random.Random(order), False
        self.states, self.index = [], {}
        self.settle, self.flow = cache(self._settle), cache(self._flow)
        self.clocks = rules.clocks()
        self.lead = max((first for first, _ in self.clocks.values()), default=Fraction(0))
        periods = [period for _, period in self.clocks.values()] or [Fraction(1)]
        self.period = Fraction(
            math.lcm(*(p.numerator for p in periods)), math.gcd(*(p.denominator for p in periods))
        )
        instants = self.instants(0, self.lead + self.period).values()
        halves = dict.fromkeys(half for both in instants for half in both)
        start = self.numbered(rules.start())
        edges, jumps = [], {half: [] for half in halves}
        for i, state in enumerate(self.states):  # grows during the loop
            for rate, cause, after in rules.rates(state):
                edges += [(i, j, r, cause) for j, r in self.numbered([(rate, after)])]
            for half in halves:
                jumps[half] += [(i, j, p) for j, p in self.numbered(rules.jump(state, half))]

        self.size = len(self.states)
        self.start = self.matrix((0, j, p) for j, p in start)[0]
        self.down = np.array([tree.top in state.down for state in self.states])
        self.jumps = {half: self.matrix(entries) for half, entries in jumps.items()}
        self.generator = self.matrix(edge[:3] for edge in edges if edge[0] != edge[1])
        self.generator -= np.diag(self.generator.sum(axis=1))
        # What accrues in each state: time down, then failures by cause.
        self.causes = [x for x, a in tree.events.items() if not a.get("enabler")] + [None]
        self.rewards = np.zeros((self.size, 1 + len(self.causes)))
        self.rewards[:, 0] = self.down
        for i, j, rate, cause in edges:
            if self.down[j] and not self.down[i] and cause in self.causes:
                self.rewards[i, 1 + self.causes.index(cause)] += rate

    def _settle(self, state):
        outcomes = []
        for choice in self.rules.choices(state):
            outcomes.append(Counter())
            for p, after in choice:
                for end, q in self.settle(after).items():
                    outcomes[-1][end] += p * q
        if not outcomes:
            return {state: 1}
        first = outcomes[0]
        self.has_choice |= any(abs(o[x] - first[x]) > 1e-12 for o in outcomes for x in o | first)
        if self.order in ("first", "last"):
            return outcomes[0 if self.order == "first" else -1]
        return self.random.choice(outcomes)

    def numbered(self, pairs):
        found = []
        for weight, state in pairs:
            for end, p in self.settle(state).items():
                if end not in self.index:
                    self.index[end] = len(self.states)
                    self.states.append(end)
                found.append((self.index[end], weight * p))
        if len(self.states) > MAX_STATES:
            raise TooLargeError
        return found

    def matrix(self, entries):
        result = np.zeros((self.size, self.size))
        for i, j, value in entries:
            result[i, j] += value
        return result

    def instants(self, begin, end):
        """Return {time in [begin, end): its halves}: the restorations, then the failures."""
        found = {}
        for tick, (time, period) in self.clocks.items():
            while time < end:
                if time >= begin:
                    found.setdefault(time, ([], []))[tick[0] == "start"].append(tick)
                time += period
        return {time: [tuple(half) for half in found[time] if half] for time in sorted(found)}

    def _flow(self, length, absorbing):
        """Return the transition matrix over a time without jumps, and the rewards earned."""
        n, generator, rewards = self.size, self.generator, self.rewards
        if absorbing:
            generator, rewards = generator * ~self.down[:, None], ~self.down[:, None]
        block = np.zeros((n + rewards.shape[1],) * 2)
        block[:n, :n], block[:n, n:] = generator, rewards
        # Rounding must not open paths that do not exist, or the long run would leak through them.
        possible = np.isfinite(shortest_path(block > 0, unweighted=True))
        result = expm(block * float(length)).clip(0) * possible
        return result[:n, :n], result[:n, n:]

    def run(self, rows, begin, end, absorbing=False):
        """Return the distributions just before `end` and the rewards earned since `begin`.

        If `absorbing`, a top that is down stays so, and the one reward is the time up.
        """
        earned, now = 0, Fraction(begin)
        for time, halves in [*self.instants(begin, end).items(), (Fraction(end), [])]:
            step, rewards = self.flow(time - now, absorbing)
            rows, earned, now = rows @ step, earned + rows @ rewards, time
            stopped = rows * self.down * absorbing
            rows = rows - stopped
            for half in halves:
                if not absorbing and (cause := self.cause(half)) in self.causes:
                    rise = (rows * ~self.down) @ self.jumps[half] @ self.down
                    earned[..., 1 + self.causes.index(cause)] += rise
                rows = rows @ self.jumps[half]
            rows = rows + stopped
        return rows, earned

    def cause(self, half):
        """The one event that a jump can take down, if there is just one."""
        found = [x for what, x in half if what == "start" and takes_down(self.rules.events[x])]
        return found[0] if len(found) == 1 else None

    def unavailability(self, time):
        return self.run(self.start, 0, time)[0] @ self.down

    def failure_intensity(self, time):
        return self.run(self.start, 0, time)[0] @ self.rewards[:, 1:].sum(axis=1)

    def first_failure(self, time):
        return self.run(self.start, 0, time, absorbing=True)[0] @ self.down

    def mean_unavailability(self, time):
        return self.run(self.start, 0, time)[1][0] / time

    def failures_by_cause(self, time):
        """None stands for inspections, and for several tests at one instant."""
        return dict(zip(self.causes, self.run(self.start, 0, time)[1][1:], strict=True))

    def expected_failures(self, time):
        return sum(self.failures_by_cause(time).values())

    def periods(self, absorbing):
        """Return the distribution and rewards once all clocks run, and those of one period."""
        head = self.run(self.start, 0, self.lead, absorbing)
        return *head, *self.run(np.eye(self.size), self.lead, self.lead + self.period, absorbing)

    def long_run(self):
        """Return U and W."""
        start, _, step, rewards = self.periods(absorbing=False)
        means = start @ limit(step) @ rewards / float(self.period)
        return means[0], means[1:].sum()

    def mttf(self):
        start, total, step, rewards = self.periods(absorbing=True)
        if start @ limit(step) @ ~self.down > 0:
            return math.inf
        for _ in range(60):
            rewards = rewards + step @ rewards
            step = squared(step)
        return (total + start @ rewards)[0]


def squared(step):
    step = step @ step
    step[step < 1e-150] = 0  # subnormal numbers are slow
    return step / step.sum(axis=1, keepdims=True)


def limit(step):
    """The mean of the powers of a stochastic matrix. Idling half the time ends any periodicity."""
    step = (step + np.eye(len(step))) / 2
    for _ in range(60):
        step = squared(step)
    return step
