"""Numbers so near 1 that a float cannot hold their distance from it."""

from typing import TYPE_CHECKING, Self

# Imported where it is used, since most models have no such number.
if TYPE_CHECKING:
    from decimal import Decimal


class NearOne(float):
    """Equal to the nearest float, but with a `complement` that has all its digits."""

    complement: float

    def __new__(cls, value: float, complement: float) -> Self:
        number = super().__new__(cls, value)
        number.complement = complement
        return number

    def __reduce__(self) -> tuple[object, ...]:
        return NearOne, (float(self), self.complement)


def complement(probability: float) -> float:
    if isinstance(probability, NearOne):
        return max(probability.complement, 0.0)
    return 1 - probability


def is_near_one(value: float) -> bool:
    return 0.9999 < value < 1.0001


def is_printed_float(text: str) -> bool:
    """Tell whether a number has the 16 or 17 digits with which programs print a float."""
    return len(text) > 17 and text == repr(float(text))


def _one_minus(number: "Decimal | str") -> "Decimal":
    from decimal import Context, Decimal

    return Context(prec=400).subtract(1, Decimal(number))


def from_decimal(number: "Decimal | str") -> float:
    value = float(number)
    if is_near_one(value) and number not in ("1", "1.0"):
        distance = float(_one_minus(number))
        if abs(1 - value - distance) > 1e-12 * abs(distance):
            return NearOne(value, distance)
    return value


def to_decimal(value: float) -> "Decimal":
    """Return the number that is meant: 0.1 is a tenth, and a computed float is just itself."""
    from decimal import Decimal

    if isinstance(value, NearOne):
        return _one_minus(repr(value.complement))
    typed = f"{value:.15g}"
    return Decimal(typed) if float(typed) == value else Decimal.from_float(value)


def literal(value: float) -> str:
    """Write a number with enough digits to give back its distance from 1 as well."""
    text = repr(value)
    if is_near_one(value):
        distance = value.complement if isinstance(value, NearOne) else 1 - value
        if abs(float(_one_minus(text)) - distance) > 1e-11 * abs(distance):
            text = f"{_one_minus(repr(distance)):f}"
        if isinstance(value, NearOne) and is_printed_float(text):
            text += "0"
    return text
