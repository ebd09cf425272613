"""What the formats of SAPHIRE and CAFTA share: places by line, and events with stored values."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from treefall._errors import Location, ModelError, Remark
from treefall._formats.draft import Draft
from treefall._formats.limits import MAX_ELEMENTS, too_many
from treefall._formats.names import FreshNames
from treefall._formats.settings import house_state
from treefall._formats.source import Source
from treefall._model import And, BasicEvent, Element, HouseEvent, Not, Or, Probability, Vote
from treefall._model.annotations import Annotation
from treefall._model.details import Place
from treefall._model.distributions import Unspecified
from treefall._model.plant import INVENTED


class Line(NamedTuple):
    """A line of a file, which is also the place of what it defines."""

    file: str
    number: int
    text: str

    def locate(self, part: str | None) -> Location:
        return Location(self.file, self.number, max(self.text.find(part or ""), 0) + 1)

    def error(self, message: str, part: str | None = None) -> ModelError:
        return ModelError(Remark(message, location=self.locate(part)))


def lines(source: Source) -> Iterator[Line]:
    """Yield those that are not blank."""
    if source.text.count("\n") > 8 * MAX_ELEMENTS:
        raise too_many(Location(source.name, 1, 1))
    texts = source.text.translate({0xA0: " ", 0xFEFF: " ", 0x200B: " ", 0x1A: " "}).split("\n")
    numbered = enumerate(texts, 1)
    return (Line(source.name, number, text) for number, text in numbered if text.strip())


def gate(name: str, threshold: int, inputs: Sequence[str]) -> Element:
    if threshold == 1:
        return Or(name, inputs)
    return (
        And(name, inputs) if threshold == len(inputs) else Vote(name, inputs, threshold=threshold)
    )


class Builder:
    """`taken` has all the names that the file uses."""

    def __init__(self, draft: Draft, taken: Sequence[str]) -> None:
        self._draft, self.fresh = draft, FreshNames([*taken, *filter(None, draft.places)])
        self._negations: dict[str, str] = {}

    def negation(self, name: str, place: Place) -> str:
        if name not in self._negations:
            self._negations[name] = self.fresh.like(f"/{name}")
            self._draft.add(Not(self._negations[name], [name]), place, INVENTED)
        return self._negations[name]

    def house(self, name: str, state: bool, place: Place) -> None:
        setting = self._draft.setting(name)
        self._draft.add(
            HouseEvent(name, state if setting is None else house_state(name, setting)), place
        )

    def event(
        self,
        name: str,
        value: float | None,
        place: Place,
        label: str = "",
        *,
        is_initiator: bool = False,
    ) -> None:
        """A value above 1 is a frequency, which is refused wherever a probability is needed."""
        draft = self._draft
        if name.upper() in ("<TRUE>", "<FALSE>"):
            draft.add(HouseEvent(name, name.upper() == "<TRUE>"), place)
            return
        if is_initiator:
            draft.initiators.add(name)
        if value is not None and value > 1:
            draft.notes.append(frequency_warning(name, value))
        draft.add(BasicEvent(name, law_of(value)), place, Annotation(label) if label else None)


def law_of(value: float | None) -> Probability | Unspecified:
    return Unspecified() if value is None or value > 1 else Probability(value)


def frequency_warning(name: str, value: float) -> Remark:
    message = f'"{name}" has the value {value:g}, which is a frequency and no probability'
    return Remark(f"{message}, so a top that reads it is refused", name)
