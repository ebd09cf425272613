"""Event trees over fault trees, as users hold and build them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from treefall._errors import ModelError, ResourceLimitError, did_you_mean
from treefall._model.annotations import Annotation
from treefall._model.details import Details
from treefall._model.elements import Element, HouseEvent, Or
from treefall._model.near_one import complement
from treefall._model.ranges import NON_NEGATIVE, UNIT
from treefall._model.sequences import Factor, Part, Path, Sequence
from treefall._model.tree import assemble

#: The most paths of a model, and the most forks and instructions on all of them together.
MAX_PATHS, MAX_STEPS = 100_000, 1_000_000

Branch: TypeAlias = "Fork | str"


@dataclass(frozen=True, eq=False)
class Fork:
    """Asks whether a system fails. Each answer leads to another fork, or names a sequence.

    Args:
        system: The name of a gate or event; with a `probability`, any name.
        probability: That of a failure which is independent of all else.
    """

    system: str
    success: Branch
    failure: Branch
    probability: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.system, str):
            raise ModelError(f"a fork takes the name of a system, not {self.system!r}")
        for branch in (self.success, self.failure):
            _check_branch(branch)
        if self.probability is not None:
            UNIT.enforce(self, "probability", f'the probability of "{self.system}"')


@dataclass(frozen=True, eq=False)
class EventTree:
    """What follows an initiating event. Without a `frequency`, results are conditional on it."""

    name: str
    root: Branch
    frequency: float | None = None

    def __post_init__(self) -> None:
        _check_branch(self.root)
        if not isinstance(self.name, str) or not self.name:
            raise ModelError(f"{self.name!r} is no name for an event tree; give a string")
        if self.frequency is not None:
            NON_NEGATIVE.enforce(self, "frequency", f'the frequency of "{self.name}"')


def _check_branch(branch: object) -> None:
    if not isinstance(branch, Fork | str) or not branch:
        raise ModelError(f"{branch!r} is neither a Fork nor the name of a sequence")


def too_many_paths() -> ResourceLimitError:
    return ResourceLimitError(
        f"the event trees have more than {MAX_PATHS:,} paths, or more than {MAX_STEPS:,} steps "
        "on them, which is the limit; move independent forks into the fault trees"
    )


class Plant:
    """Event trees, with the fault trees that they read.

    Args:
        elements: The events and gates of all fault trees.
        end_states: The names of the sequences in each.

    Raises:
        ModelError: If a name is not defined, or the fault trees are ill-formed.
    """

    def __init__(
        self,
        event_trees: Iterable[EventTree],
        elements: Iterable[Element] = (),
        end_states: Mapping[str, Iterable[str]] | None = None,
    ) -> None:
        trees, elements = list(event_trees), list(elements)
        if not trees or not all(isinstance(tree, EventTree) for tree in trees):
            raise ModelError("a Plant takes a list of one EventTree or more")
        if len({tree.name for tree in trees}) < len(trees):
            raise ModelError("two event trees have the same name; rename one")
        paths: dict[tuple[EventTree, str], list[Path]] = {}
        for tree, name, path in _walk(trees):
            paths.setdefault((tree, name), []).append(path)
        members = {state: list(names) for state, names in (end_states or {}).items()}
        known = {name for _, name in paths}
        for name in (name for names in members.values() for name in names if name not in known):
            remedy = did_you_mean(str(name), known, "name one that a fork leads to")
            raise ModelError(f'an end state lists "{name}", which is no sequence; {remedy}')
        sequences = tuple(
            Sequence(
                tree.name,
                tree.name,
                name,
                tuple(own),
                tree.frequency,
                tuple(state for state, names in members.items() if name in names),
            )
            for (tree, name), own in paths.items()
        )
        top = top_of(sequences, {getattr(element, "name", "") for element in elements})
        logic = assemble(top.name, [*elements, top], Details({top.name: INVENTED}))
        self._parts: tuple[Part, ...] = (Part(logic, sequences, {}, {}),)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was ignored in the model, or may not mean what its author intended."""
        return tuple(dict.fromkeys(text for part in self._parts for text in part.tree.warnings))

    def __repr__(self) -> str:
        return f"<Plant with {sum(len(part.sequences) for part in self._parts)} sequences>"


INVENTED = Annotation(is_invented=True)


def top_of(sequences: Iterable[Sequence], taken: set[str]) -> Element:
    """Return a gate over all that the sequences read, which makes all of that active."""
    name = "#sequences"
    while name in taken:
        name += "#"
    read = (item for sequence in sequences for path in sequence.paths for item, _ in path.literals)
    inputs = list(dict.fromkeys(read))
    return Or(name, inputs) if inputs else HouseEvent(name, False)


def _walk(trees: Iterable[EventTree]) -> Iterator[tuple[EventTree, str, Path]]:
    count = steps = 0
    for tree in trees:
        pending = [(tree.root, Path(()))]
        while pending:
            branch, path = pending.pop()
            count, steps = count + isinstance(branch, str), steps + 1 + len(path.forks) // 16
            if count > MAX_PATHS or steps > MAX_STEPS:
                raise too_many_paths()
            if isinstance(branch, str):
                yield tree, branch, path
                continue
            for onward, fails in ((branch.failure, True), (branch.success, False)):
                state = (branch.system, "failure" if fails else "success")
                own = path._replace(forks=(*path.forks, state))
                if (chance := branch.probability) is None:
                    own = own._replace(literals=(*path.literals, (branch.system, fails)))
                else:
                    factor = Factor((id(branch), fails), chance if fails else complement(chance))
                    own = own._replace(factors=(*path.factors, factor))
                pending.append((onward, own))


# What other packages may do with a plant, and users may not.


def parts(plant: Plant) -> tuple[Part, ...]:
    return plant._parts


def of_parts(found: Iterable[Part]) -> Plant:
    plant = object.__new__(Plant)
    plant._parts = tuple(found)
    return plant
