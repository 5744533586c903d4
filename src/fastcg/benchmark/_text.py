"""Tables for terminals and spreadsheets, in which users' names stay text."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """Control characters as escapes, so that a name cannot break a line or drive a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """The first column to the left, and the rest to the right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in rows)
    return "\n".join(line.rstrip() for line in lines)


def spreadsheet_cell(value: object) -> object:
    """A spreadsheet takes text that starts like a formula for one, unless an apostrophe leads."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@＝＋－＠")) else text
