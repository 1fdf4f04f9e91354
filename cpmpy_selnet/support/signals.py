"""Ctrl-C and SIGTERM: handling them within a block, and putting off what they would raise."""

# The module ``signal`` tries to make an enum of each handler, which costs as much as an easy solve.
import _signal  # type: ignore[import-not-found]
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread
from traceback import walk_stack
from types import CodeType, FrameType
from typing import Any, TypeVar

from .threads import stay_if_exiting

F = TypeVar("F", bound=Callable[..., Any])
LONGEST_SHELTER = 10.0  # So many seconds after the first signal, another raises anywhere.
_sheltered: set[CodeType] = set()


def sheltered(function: F) -> F:
    """Mark a function that ends soon after a stop, and that must get to clean up.

    ``held_signals`` holds a second signal too while the function runs. A generator does not run
    while it waits at a ``yield``.
    """
    _sheltered.add(function.__code__)
    return function


@contextmanager
@sheltered
def held_signals(on_held: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Where Ctrl-C or SIGTERM would raise in the block, call ``on_held``, and raise after it.

    A second signal raises at once, so that a callback that hangs can still be left.
    """
    handlers: dict[int, Any] = {}
    held, shelter_ends = None, 0.0

    def hold(number: int, frame: FrameType | None) -> None:
        nonlocal held, shelter_ends
        try:
            handlers[number](number, frame)
        except BaseException as error:
            if held is None:
                held, shelter_ends = error, time.monotonic() + LONGEST_SHELTER
                on_held()
            elif time.monotonic() > shelter_ends or not _is_sheltered(frame):
                raise

    try:
        for number in _within_reach((signal.SIGINT, signal.SIGTERM)):
            if callable(handler := _signal.getsignal(number)):
                handlers[number] = handler
                _signal.signal(number, hold)
        yield
    finally:
        for number, handler in handlers.items():
            _signal.signal(number, handler)
        stay_if_exiting()
        if held is not None:
            raise held from None


@contextmanager
def handling(signals: Iterable[int], handler: Any) -> Iterator[None]:
    """Handle these signals within the block, as far as this thread can set Python's handlers."""
    numbers = [n for n in _within_reach(signals) if signal.getsignal(n) is not None]
    before = {n: signal.signal(n, handler) for n in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


def _within_reach(signals: Iterable[int]) -> Iterable[int]:
    return signals if current_thread() is main_thread() else ()


def _is_sheltered(frame: FrameType | None) -> bool:
    return any(outer.f_code in _sheltered for outer, _ in walk_stack(frame))
