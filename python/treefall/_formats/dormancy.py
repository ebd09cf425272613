"""The dormancy factors that a file may hold, which depends on the dialect."""

from treefall._errors import ModelError, Remark
from treefall._model.elements import Overload
from treefall._model.ranges import NON_NEGATIVE, UNIT
from treefall._model.validation import DFTCALC


def check_dormancy(value: object, what: str, dialect: str | None) -> float:
    if not (isinstance(value, float) and 1 < value < float("inf")):
        return (NON_NEGATIVE if dialect == "dftcalc" else UNIT).check(value, what, "dorm")
    if dialect == "dftcalc":
        return Overload(value)
    message = f"{what} is {value:.15g}; it must be {UNIT.wording}, or needs {DFTCALC}"
    raise ModelError(Remark(message, part="dorm"))
