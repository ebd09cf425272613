"""Says what is wrong with a statement that the grammar has no rule for."""

from treefall._errors import ModelError, Remark
from treefall._formats.galileo import events, gates
from treefall._formats.galileo.grammar import QUOTES, Statement, unquote

_KEYWORDS = ("toplevel", "param")


def diagnose(statement: Statement) -> Remark | None:
    """Return the first mistake, or None for a statement that holds nothing."""
    tokens = statement.tokens
    if tokens == [";"]:
        return None
    position, message = _unclosed(tokens) or _misplaced(tokens, statement)
    return Remark(message, location=statement.location(position))


def missing_semicolon(statement: Statement, before: int) -> tuple[int, str] | None:
    """Blame the last line break ahead of the token `before`, if there is one."""
    for position in range(before, 0, -1):
        if statement.location(position - 1).line < statement.location(position).line:
            return position - 1, 'this statement seems to run on into the next; end it with ";"'
    return None


def _unclosed(tokens: list[str]) -> tuple[int, str] | None:
    for position, token in enumerate(tokens):
        if token.startswith("/*"):
            return position, 'this comment is never closed; end it with "*/"'
        if len(token) == 1 and token in QUOTES:
            return position, "a quote on this line is not closed; a name cannot span lines"
    return None


def _misplaced(tokens: list[str], statement: Statement) -> tuple[int, str]:
    name = unquote(tokens[0])
    for start, token in enumerate(tokens[:4]):
        if token.startswith(("<", "{")):
            return start, "this looks like XML or JSON; if so, remove all that comes before it"
    if name.lower() in _KEYWORDS and "=" not in tokens[:3]:
        usage = f'"{name}" takes exactly one name, as in: {name.lower()} "X";'
        return (len(tokens) > 3 and missing_semicolon(statement, 2)) or (0, usage)
    if tokens[0] == "=":
        return 0, 'a statement cannot start with "="; put a name and an attribute before it'
    if tokens[1:2] == ["="]:
        return 0, f'attribute "{name}" belongs to no event; remove the ";" before it or add a name'
    if len(tokens) == 1 or tokens[1][0] in f";{QUOTES}":
        return 0, (
            f'"{name}" is followed by no gate word or attribute; '
            'if it is an input of the gate before it, remove the stray ";" in between'
        )
    if "=" not in tokens[2:3] and tokens[1].lower() not in events.RANGES:
        try:
            gates.check_word(tokens[1], has_value=False)
        except ModelError as error:
            return missing_semicolon(statement, 1) or (1, str(error))
    if (position := _first_unexpected(tokens)) is None:
        return len(tokens) - 1, 'the last statement is not finished; end it with ";"'
    if tokens[position - 1] == "=":
        return position - 1, '"=" is followed by no value; add one, as in lambda=1e-4'
    return missing_semicolon(statement, position) or (
        position,
        f'unexpected "{unquote(tokens[position])}"; write an event as "A lambda=0.1 dorm=0;" '
        'and a gate as "G and A B;", with no blanks inside a value',
    )


def _first_unexpected(tokens: list[str]) -> int | None:
    if tokens[2:3] != ["="] or tokens[1].lower() == "pdep":
        start = 3 if tokens[2:3] == ["="] else 2
        return next((i for i in range(start, len(tokens)) if tokens[i] == "="), None)
    for position in range(1, len(tokens), 3):
        key, equals, value = [*tokens[position : position + 3], "", ""][:3]
        if key == "=" or key[0] in QUOTES or equals != "=":
            return position
        if value in ("=", ";"):
            return position + 2
    return None
