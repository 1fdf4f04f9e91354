"""What has been encoded under one call of ``register``, on however many solvers."""

from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

_SIZES = ("counts", "variables", "clauses")


class Tally:
    """Adds up the statistics of solvers, and keeps none of them alive."""

    def __init__(self, network: str, lock: AbstractContextManager[object]) -> None:
        self._lock, self._default = lock, network
        self._sizes, self._steps, self._networks = Counter[str](), Counter[str](), Counter[str]()
        self._answered_by: str | None = None

    def watcher(self) -> Callable[[dict[str, Any]], None]:
        """Return a function that takes one solver's statistics, each time in place of the last."""
        last: dict[str, Any] | None = None

        def watch(statistics: dict[str, Any]) -> None:
            nonlocal last
            with self._lock:
                if last:
                    self._add(last, -1)
                self._add(last := statistics, 1)
                self._answered_by = statistics.get("answered_by") or self._answered_by

        return watch

    def statistics(self) -> dict[str, Any]:
        with self._lock:
            networks = {name for names in +self._networks for name in names.split("+")}
            return {
                "network": "+".join(sorted(networks)) or self._default,
                **{key: self._sizes[key] for key in _SIZES},
                "steps": dict(+self._steps),
                "answered_by": self._answered_by,
            }

    def _add(self, statistics: dict[str, Any], sign: int) -> None:
        if statistics["variables"]:  # Otherwise it only names the network that would be written.
            self._networks[statistics["network"]] += sign
        for key in _SIZES:
            self._sizes[key] += sign * statistics[key]
        for step, runs in statistics.get("steps", {}).items():
            self._steps[step] += sign * runs
