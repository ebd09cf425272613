"""Parts of regular expressions that never give back what they have matched.

That keeps the readers linear on any input. They are atomic groups and not possessive repeats such
as `(?:...)++`, which Python before 3.11.5 compiles wrongly (CPython gh-100061 and gh-106052).
A possessive repeat of a single character is safe.
"""


def either(*patterns: str) -> str:
    return f"(?>{'|'.join(patterns)})"


def optional(pattern: str) -> str:
    return f"(?>(?:{pattern})?)"


def any_number_of(pattern: str) -> str:
    return f"(?>(?:{pattern})*)"


def one_or_more(pattern: str, most: int | None = None) -> str:
    return f"(?>(?:{pattern}){{1,{most or ''}}})"
