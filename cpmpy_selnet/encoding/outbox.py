"""Clauses on their way to a sink, so that posting can stop between any two batches."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ..circuits.template import Demand, Shape, Template, building, template_for
from ..support.stopping import Computation, Stop, in_background
from .sink import Clauses, Ids, Sink

BATCH = 20_000  # Clauses are sent so many at a time, as lists take far more room than arrays.
GATHERED = 3000  # A draft sends its clauses once so many wait.
SMALLEST_APART = 2000  # A template with fewer inputs is built too quickly to need a thread.


class Outbox:
    """Queues clauses for a sink. What is in here counts as written."""

    def __init__(self, sink: Sink) -> None:
        self.sink = sink
        self.total = 0  # This counts the clauses that have been sent, and those that wait.
        self.sent = self.variables = 0
        self.networks: set[str] = set()  # The names of the networks that have been written.
        self.on_batch: Callable[[], None] | None = None
        self._building: dict[Hashable, tuple[Iterator[Template | None], Computation[Any]]] = {}
        self._waiting: deque[Iterator[Clauses]] = deque()

    def new_variables(self, count: int) -> Ids:
        self.variables += count
        return self.sink.new_variables(count)

    def new_literals(self, count: int) -> list[int]:
        return self.new_variables(count).tolist()

    def template(self, shape: Shape, demands: tuple[Demand, ...], stop: Stop) -> Template:
        """Return the template. A large one is built in a thread, which ends soon after a stop."""
        if shape.n < SMALLEST_APART:
            return template_for(shape, demands)
        steps, run = self._building.get(key := (shape, demands)) or (building(*key), None)
        while not (run and (template := stop.wait_for(run))):
            stop.check()
            run = in_background(partial(_advanced, steps, stop))
            self._building[key] = steps, run
        del self._building[key]
        return template

    def add(self, clauses: Clauses) -> None:
        starts = range(0, len(clauses), BATCH)
        self.add_batches((clauses[start : start + BATCH] for start in starts), len(clauses))

    def add_batches(self, batches: Iterable[Clauses], size: int) -> None:
        """Queue ``size`` clauses, which are made only as they are sent."""
        self.total += size
        self._waiting.append(iter(batches))

    def send_gathered(self, stop: Stop) -> None:
        """Send only once many clauses wait, and then in few batches, as each batch takes time."""
        stop.check()
        if GATHERED <= (waiting := self.total - self.sent) <= BATCH:
            by_width = defaultdict[int, list[Any]](list)
            for batch in chain.from_iterable(self._waiting):
                by_width[0 if isinstance(batch, list) else batch.shape[1]].append(batch)
            lists = list(chain.from_iterable(by_width.pop(0, ())))
            self._waiting = deque([iter([*map(np.concatenate, by_width.values()), lists])])
        if waiting >= GATHERED:
            self.send(stop)

    def send(self, stop: Stop) -> None:
        """Give the sink what waits. This may raise ``Stopped``, so record what is queued first."""
        while self._waiting:
            stop.check()
            if (batch := next(self._waiting[0], None)) is None:
                self._waiting.popleft()
            else:
                self.sink.add_clauses(batch)
                self.sent += len(batch)
                if self.on_batch:
                    self.on_batch()


def _advanced(steps: Iterator[Template | None], stop: Stop) -> Template | None:
    return next(template for template in steps if template or stop.is_due)
