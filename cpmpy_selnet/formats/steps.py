"""Long loops that keep an eye on the stop."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TypeVar

from ..support.stopping import Stop

T = TypeVar("T")


def in_steps(items: Sequence[T], stop: Stop, size: int = 2000) -> Iterator[Sequence[T]]:
    """Slices of ``items``, with a look at the stop before each."""
    for start in range(0, len(items), size):
        stop.check()
        yield items[start : start + size]


def each(items: Sequence[T], stop: Stop) -> Iterator[T]:
    return chain.from_iterable(in_steps(items, stop))
