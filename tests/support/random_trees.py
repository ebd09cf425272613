"""Seeded random fault trees, biased towards the features that are easy to get wrong."""

import random

from support.oracle import NO_OUTPUT, PRIORITY, Model, Tree, kind, well_formed

RATES = (0.1, 0.3, 0.5, 0.5, 0.8, 1, 1, 1.5, 2, 3)
STATIC = ("and", "or", "vot")
ANY_GATE = (*STATIC, *STATIC, *PRIORITY, "wsp", "wsp", "wsp")
SHAPES = ("tangle", "single", "modular", "modular", "symmetric", "symmetric", "race")


def random_tree(seed, events=None):
    """Return a well-formed tree with `events` basic events (at least 3; by default 3 to 7)."""
    if events is not None and events < 3:
        raise ValueError("a random tree needs at least 3 events")
    rng = random.Random(seed)
    # Drawn before the loop, so that rejection does not favour the simple shapes.
    shape = rng.choice(SHAPES)
    size = events or rng.choice((5, 6, 6, 7) if shape == "modular" else (3, 4, 4, 5, 5, 6, 6, 7))
    may_be_trivial = rng.random() < 0.1
    while True:
        builder = Builder(rng)
        tree = builder.finish(getattr(builder, shape)(size))
        usable = len(tree.events) == size and well_formed(tree)
        if usable and (may_be_trivial or can_fail_later(tree, rng)):
            return tree


def can_fail_later(tree, rng):
    """Look for a run that fails the top after time 0. Sampling keeps large trees cheap."""
    model = Model(tree)
    for _ in range(10):
        state, late = model.initial, False
        while tree.top not in state.failed:
            choices, rates = model.transitions(state)
            if not choices and not rates:
                break
            late = late or bool(rates)
            _, state = rng.choice(rates or rng.choice(choices))
        if late and tree.top in state.failed:
            return True
    return False


class Builder:
    """Grows one candidate, which may be ill-formed. A size is a number of new events."""

    def __init__(self, rng):
        self.rng = rng
        self.gates, self.events = {}, {}

    def chance(self, p):
        return self.rng.random() < p

    def some(self, names, low, high):
        return self.rng.sample(names, min(len(names), self.rng.randint(low, high)))

    def split(self, size, count):
        sizes = [1] * min(size, count)
        for _ in range(size - len(sizes)):
            sizes[self.rng.randrange(len(sizes))] += 1
        return sizes

    def names(self):
        return [*self.events, *(g for g, (w, _) in self.gates.items() if kind(w) not in NO_OUTPUT)]

    def since(self, earlier):
        return [x for x in self.names() if x not in earlier]

    def leaves(self, name):
        if name in self.events:
            return [name]
        return [leaf for x in self.gates[name][1] for leaf in self.leaves(x)]

    def event(self, attributes=None):
        if attributes is None:
            attributes = {"lambda": 0 if self.chance(0.03) else self.rng.choice(RATES)}
            if self.chance(0.08):
                attributes = {"prob": self.rng.choice((0, 0.2, 0.5, 0.5, 0.7, 1, 1))}
            elif self.chance(0.08):
                attributes["phases"] = self.rng.choice((2, 2, 3))
            if self.chance(0.9):
                attributes["dorm"] = self.rng.choice((0, 0, 0.5, 0.5, 1))
        name = f"E{len(self.events)}"
        self.events[name] = dict(attributes)
        return name

    def gate(self, words, inputs):
        word = words if isinstance(words, str) else self.rng.choice(words)
        if word == "vot":
            if self.chance(0.3):
                inputs = [*inputs, self.rng.choice(inputs)]
            k = 2 if len(inputs) == 3 else self.rng.randint(1, len(inputs))
            word = f"vot{k}"
        name = f"G{len(self.gates)}"
        self.gates[name] = (word, list(inputs))
        return name

    def finish(self, top):
        top = self.gate(STATIC, [top]) if top in self.events else top
        gates = list(self.gates.items())
        if self.chance(0.6):
            self.rng.shuffle(gates)
        return Tree(top, dict(gates), self.events)

    # Side effects, added among existing elements.

    def depend(self, trigger, dependents):
        word = self.rng.choice(("fdep",) * 9 + ("pdep=0.3", "pdep=0.6") * 2 + ("pdep=1",))
        self.gate("pdep=0" if self.chance(0.02) else word, [trigger, *dependents])
        if self.chance(0.2):
            self.events[self.rng.choice(dependents)] = {"lambda": 0}

    def dependency(self, scope):
        trigger = self.rng.choice(scope)
        targets = [x for x in scope if x in self.events and x != trigger]
        if targets:
            dependents = self.some(targets, 1, 3)
            self.depend(trigger, dependents)
            if self.chance(0.2):
                self.depend(dependents[0], [self.rng.choice(self.leaves(trigger))])

    def restriction(self, scope):
        if self.chance(0.4):
            scope = [x for x in scope if x in self.events]
        if len(scope) > 1:
            self.gate(("seq", "seq", "mutex"), self.some(scope, 2, self.rng.choice((2, 3))))

    def decorate(self, scope, count):
        for _ in range(count):
            self.rng.choice((self.dependency, self.restriction))(scope)

    # Parts: each returns the element that stands for its failure.

    def subtree(self, size, words=ANY_GATE):
        if size == 1:
            return self.event()
        return self.gate(words, [self.subtree(n) for n in self.split(size, self.rng.randint(2, 3))])

    def spare(self, size):
        return self.subtree(size, "wsp")

    def nested(self, size):
        inputs = [self.event(), self.spare(size - 1)]
        return self.gate("wsp", inputs if self.chance(0.7) else inputs[::-1])

    def priority(self, size):
        return self.subtree(size, PRIORITY)

    def restricted(self, size):
        inputs = [self.subtree(n) for n in self.split(size, self.rng.randint(2, 3))]
        word = self.rng.choice(("seq", "seq", "mutex"))
        self.gate(word, inputs)
        return self.gate(STATIC, inputs[1:] if word == "mutex" or self.chance(0.5) else inputs)

    def tie(self, size):
        common = self.event()
        sides = [self.subtree(n) for n in self.split(size - 1, self.rng.randint(2, 3))]
        inputs = [self.gate(("or", "or", "and"), [side, common]) for side in sides]
        if len(inputs) == 1:
            inputs.insert(self.rng.randint(0, 1), common)
        if self.chance(0.25):
            self.gate(("seq", "seq", "mutex"), inputs)
            return self.gate(STATIC, self.some(inputs, 1, 2))
        return self.gate(PRIORITY, inputs)

    def users(self, size):
        """Return two or three spare gates that draw on common spares."""
        modules = [self.subtree(n) for n in self.split(size, self.rng.randint(3, 5))]
        count = self.rng.randint(2, min(3, len(modules) - 1))
        primaries, spares = modules[:count], modules[count:]
        rest = [self.some(spares, len(spares), len(spares)) for _ in primaries]
        if self.chance(0.1):
            rest[0].insert(0, primaries[1])
        return [self.gate("wsp", [x, *xs]) for x, xs in zip(primaries, rest, strict=True)]

    def pool(self, size):
        if size > 3 and self.chance(0.25):
            # A dormant gate competes with an active one.
            active, dormant, *_ = self.users(size - 1)
            return self.gate(STATIC, [active, self.gate("wsp", [self.event(), dormant])])
        users = self.users(size)
        return self.gate((*STATIC, "and", "pand", "por"), users[self.chance(0.4) :])

    def clash(self, size):
        """Two gates claim in one step, which needs their primaries dissolved."""
        common, spare = self.event(), self.event()
        sides = [self.subtree(n) for n in self.split(size - 2, 2)]
        primaries = [self.gate("or", [common, side]) for side in sides] + [common]
        users = [self.gate("wsp", [x, spare]) for x in primaries[:2]]
        return self.gate(("or", "and"), [self.rng.choice(users), self.gate("and", primaries[:2])])

    def upward(self, size):
        """A gate outside the top's cone pulls an event into a spare module."""
        root = self.spare(size - 1)
        inputs = self.gates[root][1]
        outside = self.gate(("or", "or", "and", "por"), [self.event(), self.rng.choice(inputs[1:])])
        self.depend(outside, self.some(self.leaves(root), 1, 1))
        return root

    def race(self, size):
        """One trigger fails events whose order decides a priority gate or a claim."""
        trigger = self.event()
        if size > 3 and self.chance(0.5):
            users = self.users(size - 1)
            rivals = [self.gates[user][1][0] for user in users]
            root = self.gate(PRIORITY, users) if self.chance(0.4) else users[0]
        else:
            root = self.priority(size - 1)
            rivals = self.gates[root][1]
        dependents = [self.rng.choice(self.leaves(x)) for x in rivals]
        if self.chance(0.7):
            self.depend(trigger, self.some(dependents, 3, 3))
        else:
            for x in dependents:
                self.depend(trigger, [x])
        if self.chance(0.3):
            self.decorate(self.names(), 1)
        return self.gate(STATIC, [root, trigger]) if self.chance(0.15) else root

    def gamble(self, size):
        """A race to claim a spare, where the better winner can depend on the time left."""
        trigger = self.event()
        users = self.users(size - 2)
        self.depend(trigger, [self.leaves(user)[0] for user in users])
        return self.gate("or", [self.gate("and", [users[0], self.event()]), *users[1:]])

    def part(self, size):
        if size == 1:
            return self.event()
        makers = [self.spare, self.spare, self.priority, self.restricted, self.tie]
        if size > 2:
            makers += [self.pool, self.upward] * 3 + [self.nested, self.clash, self.race] * 2
        if size > 4:
            makers += [self.gamble]
        earlier = self.names()
        root = self.rng.choice(makers)(size)
        self.decorate(self.since(earlier), self.rng.choice((0, 0, 1)))
        return root

    # Whole trees.

    def single(self, size):
        root = self.part(size)
        if self.chance(0.3):
            root = self.gate((*STATIC, *PRIORITY), [root, self.rng.choice(self.names())])
        self.decorate(self.names(), self.rng.randint(0, 1))
        return root

    def tangle(self, size):
        """Gates over arbitrary earlier elements, for sharing that no pattern foresees."""
        unread = [self.event() for _ in range(size)]
        while len(unread) > 1:
            inputs = self.some(unread, 1 if self.chance(0.2) else 2, 3)
            if self.chance(0.5):
                inputs.insert(self.rng.randint(0, len(inputs)), self.rng.choice(self.names()))
            unread = [x for x in unread if x not in inputs]
            unread.append(self.gate(ANY_GATE, list(dict.fromkeys(inputs))))
        self.decorate(self.names(), self.rng.randint(0, 3))
        return unread[0] if self.chance(0.85) else self.rng.choice(self.names())

    def modular(self, size):
        """Static gates above several dynamic parts, sometimes reading their members too."""
        count = self.rng.randint(2, size // 2) if size > 3 else 1
        sizes = [n + 1 for n in self.split(size - count, count)]
        if sizes[0] > 2 and self.chance(0.4):
            sizes = [sizes[0] - 1, *sizes[1:], 1]
        roots = [self.part(n) for n in sizes]
        if self.chance(0.6):
            roots += self.some([x for x in self.names() if x not in roots], 1, 2)
        self.rng.shuffle(roots)
        while len(roots) > 2 and self.chance(0.7):
            again = [self.rng.choice(roots[:2])] if self.chance(0.2) else []
            roots = [*roots[2:], *again, self.gate(STATIC, roots[:2])]
            self.rng.shuffle(roots)
        return self.gate(STATIC, roots)

    def symmetric(self, size):
        """Copies of one part under one gate, perhaps coupled, perhaps with a detail changed."""
        extra = self.rng.choice((0, 1, 1, 2))
        count = max(2, min(self.rng.choice((2, 2, 3, 4)), size - extra))
        each = max(1, (size - extra) // count)
        root = self.part(each)
        gates, events = dict(self.gates), dict(self.events)
        copies = [{x: x for x in [*events, *gates]}]
        for _ in range(count - 1):
            copy = {x: self.event(attributes) for x, attributes in events.items()}
            for name, (word, inputs) in gates.items():
                copy[name] = self.gate(word, [copy[x] for x in inputs])
            copies.append(copy)
        roots = [copy[root] for copy in copies]

        def twins():
            name = self.rng.choice(list(events))
            return [copy[name] for copy in copies]

        beside = []
        for _ in range(size - count * each):
            common = self.event()
            role = self.rng.choice(("spare", "spare", "trigger", "trigger", "input", "seq", "none"))
            if role == "spare":
                roots = [self.gate("wsp", [x, common]) for x in roots]
            elif role == "trigger":
                word, targets = self.rng.choice(("fdep", "fdep", "pdep=0.6")), twins()
                for group in [targets] if self.chance(0.6) else [[x] for x in targets]:
                    self.gate(word, [common, *group])
            elif role == "input":
                word = self.rng.choice(("and", "or", *PRIORITY))
                roots = [self.gate(word, [x, common]) for x in roots]
            elif role == "seq":
                for x in twins() if self.chance(0.5) else roots:
                    self.gate("seq", [common, x])
            else:
                beside.append(common)
        if self.chance(0.2):
            self.gate(("mutex", "mutex", "seq"), twins() if self.chance(0.6) else roots)
        if self.chance(0.1):
            ring = twins()
            for x, y in zip(ring, ring[1:] + ring[:1], strict=True):
                self.gate("fdep", [x, y])
        if self.chance(0.35):
            beside += self.break_symmetry(list(copies[-1].values()))
        top = self.gate(PRIORITY if self.chance(0.15) else (*STATIC, "and"), roots)
        return self.gate(STATIC, [top, *beside]) if beside else top

    def break_symmetry(self, members):
        """Change one detail of a copy, or return a member for the top to read as well."""
        name = self.rng.choice(members)
        if self.chance(0.2):
            return [name] if name in self.names() else []
        if self.chance(0.2):
            self.decorate(self.names(), 1)
        elif name in self.events:
            attributes = self.events[name]
            key = self.rng.choice(list(attributes))
            attributes[key] = attributes[key] + 1 if key == "phases" else 0.25
        else:
            word, inputs = self.gates[name]
            other = {"and": "or", "or": "and", "pand": "pand-excl", "por": "por-excl"}
            other |= {"fdep": "pdep=0.6", "pdep=0.3": "pdep=0.6", "seq": "mutex"}
            change_word = word in other and self.chance(0.6)
            self.gates[name] = (other[word], inputs) if change_word else (word, inputs[::-1])
        return []
