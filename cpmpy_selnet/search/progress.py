"""``verbose=True``: the progress of encoding and search, on standard error."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from ..encoding.outbox import Outbox
from ..support.stopping import Stop
from .reports import Report, Request

PATIENCE = 0.5  # seconds of encoding without a bar


def announce(stop: Stop, best: object, bound: object) -> None:
    print(f"{stop.elapsed:.2f} s: best {best}, bound {bound}", file=sys.stderr)


def announced(reports: Iterable[Report], request: Request) -> Iterator[Report]:
    said: tuple[int | None, int | None] = None, None
    for report in reports:
        if request.verbose and (report.value, report.bound) != said:
            announce(request.stop, *(said := (report.value, report.bound)))
        yield report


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
