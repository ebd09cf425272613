"""Seeded random trees that folding, counting or conditioning should shrink, and near misses."""

import random

from support.oracle import PRIORITY, well_formed
from support.random_trees import RATES, STATIC, Builder, can_fail_later

CHANCES = (0.1, 0.2, 0.5, 0.5, 0.7)


def reducible_tree(reduction, seed, most=7):
    """Return a well-formed tree with up to `most` events, and not many fewer."""
    rng = random.Random(f"{reduction} {seed}")
    while True:
        builder = Reducible(rng)
        tree = builder.finish(getattr(builder, reduction)())
        if most - 3 < len(tree.events) <= most and well_formed(tree) and can_fail_later(tree, rng):
            return tree


class Reducible(Builder):
    def exponential(self):
        return self.event({"lambda": self.rng.choice(RATES), "dorm": self.rng.choice((0, 0.5, 1))})

    def demand(self):
        return self.event({"prob": 1 if self.chance(0.05) else self.rng.choice(CHANCES)})

    def several(self, make, low, high):
        return [make() for _ in range(self.rng.randint(low, high))]

    def above(self, roots):
        """Static gates over these, perhaps with other events and with a look inside them."""
        roots = [self.gate(STATIC, [x, self.event()]) if self.chance(0.15) else x for x in roots]
        if self.chance(0.3):
            roots.append(self.event() if self.chance(0.6) else self.rng.choice(self.names()))
        self.rng.shuffle(roots)
        if len(roots) > 2 and self.chance(0.3):
            roots = [self.gate(STATIC, roots[:2]), *roots[1 + self.chance(0.8) :]]
        return self.gate(STATIC, roots)

    def spoil(self, root):
        """Sometimes add what forbids the reduction, or only seems to."""
        self.decorate(self.names(), self.rng.choice((0, 0, 0, 1, 1, 2)))
        return root

    def train(self):
        style = self.rng.choice(("rates", "demands", "mixed", "mixed", "logic", "logic", "plain"))
        if style == "plain":
            return self.event()
        if style == "logic":
            coins = self.several(self.demand, 2, 3)
            if self.chance(0.3):
                coins = [self.gate(STATIC, self.some(coins, 2, 2)) for _ in range(2)]
            gate = self.gate(("and", "and", "vot"), coins)
            return self.gate("or", [gate, self.event()]) if self.chance(0.6) else gate
        makers = {"rates": [self.exponential], "demands": [self.demand]}
        choices = makers.get(style, [self.exponential, self.demand, self.event])
        inputs = self.several(lambda: self.rng.choice(choices)(), 2, 4)
        if len(inputs) > 2 and self.chance(0.4):
            inputs = [self.gate(("or", "or", "and"), inputs[:2]), *inputs[2:]]
        return self.gate("or", inputs)

    def folding(self):
        trains = self.several(self.train, 2, 3)
        word = self.rng.choice(("wsp", "wsp", "wsp", "pool", *PRIORITY, "seq", "mutex"))
        if word == "pool":
            users = [self.gate("wsp", [x, trains[0]]) for x in trains[1:]]
            root = self.gate((*STATIC, "pand"), users[self.chance(0.3) - len(users) :])
        elif word in ("seq", "mutex"):
            self.gate(word, trains)
            root = self.gate(STATIC, self.some(trains, 1, 3))
        else:
            root = self.gate(word, trains)
        if self.chance(0.25):
            guarded = [self.gate("and", [x, self.demand()]) for x in self.some(self.names(), 1, 2)]
            root = self.gate(STATIC, [root, *guarded])
        if self.chance(0.3):
            self.depend(self.event(), self.some(self.leaves(root), 2, 4))
        return self.spoil(self.above([root]) if self.chance(0.3) else root)

    def copies(self, count):
        """Equal spares, each of which may be a small tree with side effects of its own."""
        gates, events = set(self.gates), set(self.events)
        make = self.rng.choice((self.exponential,) * 3 + (self.event, lambda: self.part(2)))
        roots = [make()]
        if self.chance(0.15):
            roots = [self.gate("or", [roots[0], self.demand()])]
        gates = {name: gate for name, gate in self.gates.items() if name not in gates}
        events = {name: law for name, law in self.events.items() if name not in events}
        for _ in range(count - 1):
            copy = {name: self.event(law) for name, law in events.items()}
            for name, (word, inputs) in gates.items():
                copy[name] = self.gate(word, [copy[x] for x in inputs])
            roots.append(copy[roots[0]])
        return roots

    def counting(self):
        pools = self.several(lambda: self.copies(self.rng.randint(2, 4)), 1, 1 + self.chance(0.4))
        count = self.rng.randint(1, 3)
        primaries = (
            self.copies(count) if self.chance(0.5) else self.several(self.event, count, count)
        )
        users = []
        for primary in primaries:
            own = self.some(pools, 1, 2) if self.chance(0.3) else pools
            spares = [
                x for pool in own for x in (self.some(pool, 9, 9) if self.chance(0.2) else pool)
            ]
            if self.chance(0.1):
                spares = self.some(spares, len(spares) - 1, len(spares))
            if self.chance(0.1):
                spares.insert(self.rng.randint(0, len(spares)), self.event())
            users.append(self.gate("wsp", [primary, *spares]))
        if self.chance(0.15):
            users[0] = self.gate("wsp", [self.event(), users[0]])
        if self.chance(0.3):
            hit = self.rng.choice([primaries, pools[0], primaries + pools[0]])
            self.depend(self.event(), [self.leaves(x)[0] for x in hit])
        return self.spoil(self.gate(PRIORITY, users) if self.chance(0.2) else self.above(users))

    def supply(self, others):
        style = self.rng.choice(("rate",) * 4 + ("demand", "demand", "any", "part", "fed", "both"))
        if style == "fed" and others:
            own, feed = self.exponential(), self.rng.choice(others)
            if self.chance(0.5):
                return self.gate(STATIC, [own, feed])
            self.depend(feed, [own])
            return own
        if style == "both":
            return self.gate("or", [self.exponential(), self.demand()])
        makers = {"demand": self.demand, "any": self.event, "part": lambda: self.part(2)}
        return makers.get(style, self.exponential)()

    def conditioning(self):
        supplies = []
        for _ in range(self.rng.choice((1, 1, 1, 2, 2, 2, 3))):
            supplies.append(self.supply(supplies))
        roots = self.several(lambda: self.part(self.rng.choice((1, 1, 2, 2, 3))), 2, 4)
        leaves = [self.leaves(root) for root in roots]
        most = 2 if self.chance(0.25) else 1
        for supply in supplies:
            style = self.rng.choice(("trigger", "trigger", "input", "input", "seq"))
            fed = self.some(range(len(roots)), 2, 5)
            hit = [x for i in fed for x in self.some(leaves[i], most, most)]
            if style == "trigger":
                for group in [hit] if self.chance(0.7) else [[x] for x in hit]:
                    self.depend(supply, group)
            elif style == "seq":
                for x in hit if self.chance(0.6) else [roots[i] for i in fed]:
                    self.gate("seq", [supply, x])
            else:
                for i in fed:
                    roots[i] = self.gate((*PRIORITY, "or"), self.some([supply, roots[i]], 2, 2))
        return self.spoil(self.above(roots))
