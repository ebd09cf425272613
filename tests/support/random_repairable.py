"""Seeded random trees with repair, in the form that `repair_oracle` reads."""

import random

import treefall
from support.oracle import NO_OUTPUT, Tree, kind
from support.random_trees import RATES, Builder, random_tree
from support.repair_oracle import Rules, inspection, takes_down

SHAPES = ("repaired",) * 4 + ("inspected",) * 3 + ("renewed", "static", "static", "mixed", "mixed")
#: All instants are multiples of 1/4, so that they often coincide and are exact.
PERIODS = (0.5, 1, 1, 1.5, 2)


def random_repairable(seed):
    rng = random.Random(f"repair {seed}")
    shape = SHAPES[seed % len(SHAPES)]
    may_have_cycle = rng.random() < 0.15  # most are refused, so they would waste the seeds
    while True:
        maker = Maker(rng)
        tree = getattr(maker, shape)()
        if may_have_cycle or not Rules(tree).has_cycle:
            return tree


def without_repair(seed):
    """Return a tree whose repair rates are all given, as 0."""
    tree = Maker(random.Random(f"no repair {seed}")).dynamic(3, 6)
    events = {x: a | {"repair": 0} if "lambda" in a else a for x, a in tree.events.items()}
    return tree._replace(events=events)


class Maker(Builder):
    def dynamic(self, low, high):
        tree = random_tree(self.rng.getrandbits(40), self.rng.randint(low, high))
        self.gates, self.events = dict(tree.gates), {x: dict(a) for x, a in tree.events.items()}
        true = ()
        if not any(word in ("seq", "mutex") for word, _ in self.gates.values()):
            dependents = {x for w, xs in self.gates.values() if "dep" in w for x in xs[1:]}
            name = self.rng.choice(list(self.events))
            if name not in dependents and self.chance(0.12):
                self.events[name] = {"lambda": 0, "house": True}
                true = (name,) if self.chance(0.7) else ()
        return Tree(tree.top, self.gates, self.events, true)

    def ageing(self):
        plain = {"lambda", "phases", "dorm", "repair", "interval"}
        return [x for x, a in self.events.items() if plain.issuperset(a)]

    def add_repair(self, share):
        for x in self.ageing():
            if self.chance(0.1):
                self.events[x]["phases"] = 2
            if self.chance(share):
                self.events[x]["repair"] = self.rng.choice(RATES)

    def add_inspection(self, members):
        if self.chance(0.5):
            word = f"insp{self.rng.choice(PERIODS)}"
        else:
            word = f"{self.rng.choice((1, 1, 2, 3))}insp{self.rng.choice(RATES)}"
        self.gates[f"I{len(self.gates)}"] = (word, members)

    def add_inspections(self, count):
        gates = [g for g, (word, _) in self.gates.items() if kind(word) not in NO_OUTPUT]
        if any(map(takes_down, self.events.values())):
            gates = []  # a listed gate would draw such a test into the dynamic part
        for _ in range(count if self.ageing() else 0):
            members = self.some(self.ageing(), 1, 3)
            for attributes in map(self.events.get, members):
                if self.chance(0.25):
                    attributes["phases"] = self.rng.choice((2, 2, 3))
                    attributes.pop("interval", None)
                if self.chance(0.5):
                    attributes["interval"] = self.rng.randint(1, attributes.get("phases", 1))
            self.add_inspection(members + self.some(gates, 1, 1) * self.chance(0.25))

    def add_enablers(self):
        # It is not defined who is to blame if an enabler and an initiator go down together.
        jumping = [x for x, a in self.events.items() if takes_down(a)]
        names = [x for x, a in self.events.items() if "house" not in a]
        if self.chance(0.15):
            for x in self.some(names, 1, 2):
                if x not in jumping or len(jumping) == 1:
                    self.events[x]["enabler"] = True

    def tested(self, may_take_down):
        pick, interval = self.rng.choice, self.rng.choice(PERIODS)
        test = {"interval": interval}
        if self.chance(0.5):
            test["first"] = pick((0, 0.25, 0.5, 1, 2.25))
        if self.chance(0.75):
            test["repair_rate"] = 0 if self.chance(0.04) else pick(RATES)
            if self.chance(0.7):
                test["duration"] = pick((0, 0.25, 0.25, 0.25, 0.5))
                test["test_rate"] = pick((0, *RATES))
                test["coverage"] = pick((1, 1, 0.9, 0.6, 0.6, 0))
                test["bad_restart"] = pick((0, 0, 0, 0.1, 0.3, 1))
                if may_take_down:
                    test["works_in_test"] = pick((0, 1))
                    test["test_damage"] = pick((0, 0, 0.1, 0.4, 1))
        return {"lambda": pick(RATES), "test": test}

    def component(self):
        pick = self.rng.choice
        rates = {"lambda": pick(RATES), "repair": pick((0, *RATES))}
        laws = [rates, rates | {"initial": pick((0, 0.2, 0.6, 1))}, rates | {"phases": 2}]
        laws = [*laws, *(self.tested(may_take_down=True) for _ in range(3))] * 2
        return self.event(pick([*laws, {"prob": 0.3}, {"lambda": pick(RATES)}]))

    def combine(self, unread):
        words = ("and", "or", "vot", "xor") if self.chance(0.5) else ("and", "or", "vot")
        shared = list(unread)
        while True:
            inputs = self.some(unread, 2, 3)
            unread = [x for x in unread if x not in inputs]
            if self.chance(0.3):
                inputs = list(dict.fromkeys([*inputs, self.rng.choice(shared)]))
            if "xor" in words:
                inputs = [self.gate("not", [x]) if self.chance(0.25) else x for x in inputs]
            shared.append(self.gate(words, inputs))
            if not unread:
                return shared[-1]
            unread.append(shared[-1])

    # Whole trees.

    def repaired(self):
        tree = self.dynamic(3, 6)
        self.add_repair(self.rng.choice((0.4, 0.8, 1)))
        self.add_enablers()
        return tree

    def inspected(self):
        tree = self.dynamic(3, 4)
        self.add_repair(self.rng.choice((0, 0.4, 0.8)))
        self.add_inspections(self.rng.choice((1, 1, 2)))
        self.add_enablers()
        return tree

    def renewed(self):
        """One inspection renews everything, or, to try the edge of that shortcut, nearly so."""
        tree = self.dynamic(3, 5)
        for attributes in self.events.values():
            if "prob" in attributes and self.chance(0.7):
                del attributes["prob"]
                attributes["lambda"] = 0.5
            if "phases" in attributes:
                attributes["interval"] = 1 if self.chance(0.8) else 2
        self.add_inspection(self.ageing() + [tree.top] * (self.chance(0.1) or not self.ageing()))
        self.add_enablers()
        return tree

    def static(self):
        names = [self.component() for _ in range(self.rng.randint(1, 4))]
        top = self.combine(names)
        if self.chance(0.2) and not any(w in ("not", "xor") for w, _ in self.gates.values()):
            self.add_inspections(1)
        self.add_enablers()
        return Tree(top, self.gates, self.events)

    def mixed(self):
        """Static gates of every kind above a dynamic part, perhaps reading its members too."""
        tree = self.dynamic(3, 3)
        self.add_repair(0.7)
        if self.chance(0.3):
            self.add_inspections(1)
        elif self.chance(0.3) and self.ageing():
            self.events[self.rng.choice(self.ageing())] = self.tested(may_take_down=False)
        modules = Rules(tree).base.module_of
        outputs = [x for x in self.names() if x not in modules and x[0] != "I" and x != tree.top]
        roots = [tree.top, *self.some(outputs, 0, 1)]
        top = self.combine(roots + [self.component() for _ in range(self.rng.randint(1, 2))])
        self.add_enablers()
        return tree._replace(top=top)


def build_event(name, attributes, is_true):
    if "house" in attributes:
        return treefall.HouseEvent(name, is_true)
    fields = {"dorm": "dormancy", "repair": "repair_rate", "interval": "worn_after"}
    fields["enabler"] = "enabler"
    options = {field: attributes[key] for key, field in fields.items() if key in attributes}
    rate = attributes.get("lambda")
    if "prob" in attributes:
        law = treefall.Probability(attributes["prob"])
    elif "test" in attributes:
        law = treefall.PeriodicTest(rate, **attributes["test"])
    elif "initial" in attributes:
        law = treefall.Repairable(rate, options.pop("repair_rate"), attributes["initial"])
    elif "phases" in attributes:
        law = treefall.Erlang(rate, attributes["phases"])
    else:
        law = treefall.Exponential(rate)
    return treefall.BasicEvent(name, law, **options)


def build_gate(name, word, inputs):
    if "insp" in word:
        _, period, rate, phases = inspection(word, inputs)
        return treefall.Inspection(name, inputs, period=period, rate=rate, phases=phases)
    if "dep" in word:
        probability = float(word.partition("=")[2] or 1)
        return treefall.Dependency(name, inputs[0], inputs[1:], probability=probability)
    if kind(word) == "vot":
        return treefall.Vote(name, inputs, threshold=int(word.removeprefix("vot")))
    if word.endswith("-excl"):
        return getattr(treefall, word.removesuffix("-excl").title())(name, inputs, inclusive=False)
    return getattr(treefall, "Spare" if word == "wsp" else word.title())(name, inputs)


def build(tree):
    """Return the tree as Treefall's."""
    gates = [build_gate(name, *gate) for name, gate in tree.gates.items()]
    events = [build_event(x, a, x in tree.true) for x, a in tree.events.items()]
    return treefall.FaultTree(tree.top, gates + events)
