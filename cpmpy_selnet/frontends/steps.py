"""Work that a time limit can cut short, and that the next ``solve`` carries on.

Such work is a generator, which yields wherever it can pause. Whoever runs it looks at the stop.
"""

import gc
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeAlias, TypeVar

from ..support.stopping import Stop, Stopped

T = TypeVar("T")
Steps: TypeAlias = Generator[None, None, T]
MANY_YOUNG = 200_000  # The garbage collector passes over fewer objects in a moment.
SECONDS_AN_OBJECT = 5e-7  # That pass may take this long for each, on a busy machine.


def runs_out(steps: Iterator[None], stop: Stop) -> bool:
    """Run the steps until the stop is due, and tell whether it was. Another call carries on."""
    for _ in steps:
        if stop.is_due:
            return True
        # Once the paused collector resumes, it passes over every new object. If that would
        # overrun the time limit, do it now.
        young, _, middle_passes = gc.get_count()
        if young > MANY_YOUNG and young * SECONDS_AN_OBJECT > stop.seconds_left > 0:
            # The middle generation is included only if that does not make a full pass due.
            gc.collect(int(middle_passes < gc.get_threshold()[2]))
    return False


def finish(steps: Steps[T], stop: Stop | None = None) -> T:
    """Run the steps and return their result. After ``Stopped``, another call carries on."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
        if stop:
            stop.check()


def retried(step: Callable[..., T], *arguments: Any) -> Steps[T]:
    """Make steps of a call that looks at the stop itself, and that is safe to repeat."""
    while True:
        yield
        try:
            return step(*arguments)
        except Stopped:
            continue  # The pause lets whoever runs the steps see the stop too.
