"""What the sides of a race say. Solutions, bounds and proofs travel as a ``Report``."""

from typing import Any, NamedTuple

from ...search.reports import Report


class Declined(Exception):
    """Raised by a side that does not support the call. ``refusal`` is the error that says why."""

    @property
    def refusal(self) -> Exception:
        return self.args[0]


class LogLine(NamedTuple):
    """A line of a rival's log. The parent prints it, so that a notebook shows it too."""

    text: str


class Statistics(NamedTuple):
    """What our own search has encoded so far, when it runs as a rival."""

    figures: dict[str, Any]


class Ended(NamedTuple):
    """The last message of every side. Without an ``error``, it has simply no more to say."""

    error: Exception | None = None


class FinishLog:
    """Asks a rival to stop searching, and to write the end of its log."""


Message = Report | LogLine | Statistics | Ended
