"""Text from users, files and other programs, made fit to show."""

import sys
from collections.abc import Sequence


def printable(text: object) -> str:
    """One line, with control characters made visible."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def say(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def format_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Columns of numbers are set to the right. None is shown as a dash."""
    columns = []
    for place, title in enumerate(header):
        values = [row[place] for row in rows]
        cells = [title, *map(_cell, values)]
        align = str.ljust if any(isinstance(value, str) for value in values) else str.rjust
        columns.append([align(cell, max(map(len, cells))) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3f}"
    if isinstance(value, int):
        return f"{value:,}"
    return "-" if value is None else printable(value)
