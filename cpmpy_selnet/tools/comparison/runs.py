"""Runs, and which of them did best."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

ANSWERED = ("sat", "unsat", "optimal")


@dataclass(frozen=True)
class Run:
    """One contender on one model, once. Times are in seconds; None means not reached or unknown."""

    model: str
    contender: str
    repeat: int
    status: str  # It is sat, unsat, optimal, feasible, timeout, unsupported, error or wrong.
    objective: int | None = None
    variables: int | None = None
    clauses: int | None = None
    encode_time: float | None = None
    solve_time: float | None = None
    conflicts: int | None = None
    note: str = ""
    minimize: bool | None = None
    progress: tuple[tuple[float, int], ...] = ()  # Each solution has its time and its value.
    call: str = ""
    bound: int | None = None  # The contender has proved that no solution beats this value.

    @property
    def time_spent(self) -> float:
        return (self.encode_time or 0) + (self.solve_time or 0)

    @property
    def time_to_answer(self) -> float:
        """Infinite if the run ended without a proved answer."""
        return self.time_spent if self.status in ANSWERED else inf


@dataclass(frozen=True)
class Standing:
    """One contender over several models."""

    contender: str
    call: str
    times: list[float]  # These are the times of its answers, the quickest first.
    best_values: int  # This counts the models that it answered, or where nobody found better.
    wins: int


def ranked(runs: Iterable[Run]) -> dict[str, list[Run]]:
    """For each model, every contender's median run, the best first."""
    repeats: dict[str, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        repeats[run.model][run.contender].append(run)
    return {
        model: sorted((sorted(r, key=_rank)[len(r) // 2] for r in by_name.values()), key=_rank)
        for model, by_name in repeats.items()
    }


def standings(rankings: dict[str, list[Run]]) -> list[Standing]:
    """Rank the contenders: by answers, then by best values, then by time."""
    places = defaultdict(list)
    for runs in rankings.values():
        for run in runs:
            places[run.contender].append((run, runs[0]))
    table = [
        Standing(
            contender,
            pairs[0][0].call,
            sorted(run.time_spent for run, _ in pairs if run.status in ANSWERED),
            sum(has_result(run) and run.objective == best.objective for run, best in pairs),
            sum(has_result(run) and run is best for run, best in pairs),
        )
        for contender, pairs in places.items()
    ]
    return sorted(table, key=lambda s: (-len(s.times), -s.best_values, sum(s.times), -s.wins))


def has_result(run: Run) -> bool:
    """Tell whether a run has ended with a final answer, or at least with a solution."""
    return run.status in ANSWERED or run.status == "feasible"


def _rank(run: Run) -> tuple[float, float, float]:
    """Final answers come first, by time. Solutions follow, by value and then by time."""
    if run.status == "feasible" and run.objective is not None:
        cost = -run.objective if run.minimize is False else run.objective
        return inf, cost, run.progress[-1][0] if run.progress else inf
    return run.time_to_answer, inf, run.status != "timeout"
