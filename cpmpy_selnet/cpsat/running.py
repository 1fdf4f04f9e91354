"""Running CP-SAT: with parameters that do not persist, and so that a ``Stop`` reaches it."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from ..support.stopping import POLL, Stop

T = TypeVar("T")


@contextmanager
def overridden(holder: Any, settings: dict[str, Any]) -> Iterator[None]:
    """Set attributes for the block alone."""
    before = {name: getattr(holder, name) for name in settings}
    try:
        for name, value in settings.items():
            setattr(holder, name, value)
        yield
    finally:
        for name, value in before.items():
            setattr(holder, name, value)


@contextmanager
def intercepted(holder: Any, name: str, through: Callable[[Any], None]) -> Iterator[None]:
    """For the block, a method without arguments is not called but passed to ``through``."""
    was_own, method = name in vars(holder), getattr(holder, name)
    setattr(holder, name, lambda: through(method))
    try:
        yield
    finally:
        if was_own:
            setattr(holder, name, method)
        else:
            delattr(holder, name)


def watched(solve: Callable[[], T], solver: Any, stop: Stop) -> T:
    """Call ``solve`` in a thread, so that this one can take signals and pass a request on."""
    # CP-SAT's own handler of Ctrl-C works only in the thread that the signal goes to.
    deaf = overridden(solver.parameters, {"catch_sigint_signal": False})
    with deaf, ThreadPoolExecutor(1, "selnet") as pool:
        result = pool.submit(solve)
        try:
            while not (result.done() or stop.is_requested):
                wait([result], POLL)
        finally:
            while not result.done():  # CP-SAT misses a request that comes before it has started
                solver.stop_search()
                wait([result], POLL)
    return result.result()
