"""``verbose=True``: the progress of encoding and search, on standard error."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from ..encoding.outbox import Outbox
from ..support.text import printable
from .reports import Report, Request

PATIENCE = 0.5  # seconds of encoding without a bar


def say(line: str) -> None:
    print(printable(line), file=sys.stderr)


def announced(reports: Iterable[Report], request: Request) -> Iterator[Report]:
    said: tuple[int | None, int | None] = None, None
    for report in reports:
        if request.verbose and (report.value, report.bound) != said:
            said = report.value, report.bound
            say(f"{request.stop.elapsed:.2f} s: best {report.value}, bound {report.bound}")
        yield report


def say_statistics(statistics: dict[str, Any]) -> None:
    line = "network {network}: {counts:,} counts, {variables:,} variables, {clauses:,} clauses"
    say(line.format(**statistics))


@contextmanager
def encoding_bar(outbox: Outbox, verbose: bool) -> Iterator[None]:
    """Its end moves away as further constraints are taken up."""
    if not verbose or not sys.stderr.isatty():
        yield
        return
    start = outbox.sent
    with tqdm(
        desc="encoding", unit=" clauses", unit_scale=True, delay=PATIENCE, leave=False
    ) as bar:

        def advance() -> None:
            bar.total = outbox.total - start
            bar.update(outbox.sent - start - bar.n)

        outbox.on_batch = advance
        try:
            yield
        finally:
            outbox.on_batch = None
