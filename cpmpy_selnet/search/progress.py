"""``verbose=True``: the progress of encoding and search, on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from tqdm import tqdm

from ..encoding.outbox import Outbox
from ..support.stopping import Stopped
from ..support.text import say
from .reports import Report, Request

PATIENCE = 0.5  # The bar appears only after so many seconds.
_SIZE = "network {network}: {counts:,} counts, {variables:,} variables, {clauses:,} clauses"


def announced(
    reports: Iterable[Report], request: Request, statistics: Callable[[], dict[str, Any]]
) -> Iterator[Report]:
    """Pass the reports on. If asked to, print each new value and bound, and what was encoded."""
    said: tuple[int | None, int | None] = None, None
    is_summed_up = False
    with suppress(Stopped):
        for report in reports:
            if request.verbose and report.is_complete and not is_summed_up:
                _sum_up(statistics())
                is_summed_up = True
            if request.verbose and (report.value, report.bound) != said:
                said = report.value, report.bound
                say(f"{request.stop.elapsed:.2f} s: best {report.value}, bound {report.bound}")
            yield report
    if request.verbose and not is_summed_up:
        _sum_up(statistics())


def _sum_up(statistics: dict[str, Any]) -> None:
    say(_SIZE.format(**statistics))
    if steps := statistics.get("steps"):
        answer = statistics["answered_by"]
        say(f"steps: {', '.join(steps)}" + (f"; answered by {answer}" if answer else ""))


@contextmanager
def encoding_bar(outbox: Outbox, verbose: bool) -> Iterator[None]:
    """Show a progress bar on a terminal while the block sends clauses."""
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
