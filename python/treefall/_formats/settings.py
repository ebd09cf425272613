"""The values that a user sets from outside a model."""

from treefall._errors import ModelError, Remark

_UNKNOWN = "unknown setting"


def unknown_setting(message: str) -> Remark:
    """Return an error of the user's choice of name, and not of the model or a value."""
    return Remark(message, part=_UNKNOWN)


def is_unknown_setting(remark: Remark) -> bool:
    return remark.element is None and remark.part == _UNKNOWN


def house_state(name: str, setting: float, *, is_parameter: bool = False) -> bool:
    if is_parameter:
        raise ModelError(f'"{name}" is set, but is a house event and a parameter; rename one')
    if setting not in (0, 1):
        raise ModelError(f'house event "{name}" is set to {setting:g}; use true or false')
    return bool(setting)
