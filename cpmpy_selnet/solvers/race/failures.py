"""The rule for sides that decline or fail: a rival can only help."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...frontends.expressions.checking import WrongAnswerError
from .messages import Declined
from .sides import OURS, LocalSide, Side


class Ending(NamedTuple):
    """How a side has left the race."""

    side: Side
    error: Exception | None

    @property
    def is_failure(self) -> bool:
        return self.error is not None and not isinstance(self.error, Declined)


def fatal_error(endings: Sequence[Ending], has_solution: bool, is_final: bool) -> Exception | None:
    """Return the error that the caller gets if the race ends now. Other failures are warnings.

    ``has_solution`` and ``is_final`` describe the answer that there is to give.
    """
    for side, error in filter(lambda ending: ending.is_failure, endings):
        if side.name == OURS and isinstance(error, WrongAnswerError):
            is_excused = False
        elif isinstance(side, LocalSide):
            is_excused = is_final
        else:
            is_excused = is_final or has_solution or not side.is_named
        if not is_excused:
            return error
    return None


def shared_refusal(endings: Sequence[Ending]) -> Exception | None:
    """Return the local side's refusal, if every rival has declined or failed too."""
    if all(error for _, error in endings):
        for side, error in endings:
            if isinstance(side, LocalSide) and isinstance(error, Declined):
                return error.refusal
    return None


def described(failures: Iterable[Ending]) -> str:
    """Return the text of the one warning that names these sides and their causes."""
    return "; ".join(f"{side.name} failed in the race: {error!r}" for side, error in failures)
