"""Our own side of the race, which stays in the caller's process and keeps its state."""

from collections.abc import Callable
from contextlib import closing
from typing import Any, NamedTuple

from cpmpy import DirectConstraint
from cpmpy.exceptions import NotSupportedError

from ...encoding.options import Options, TooManyClausesError
from ...frontends.expressions.reading import conjuncts
from ...frontends.names import NameClashError
from ...search.reports import Reports, Request
from ..sat.solver import CPM_selnet, searched_model
from .messages import Declined


class Refusals(NamedTuple):
    """A refused constraint keeps our side out for good, and a refused objective until the next."""

    constraint: Exception | None = None
    objective: Exception | None = None


class OwnSide(CPM_selnet):
    """``selnet``, but it takes note of what it refuses, and then leaves the race to its rivals."""

    def __init__(self, subsolver: str | None, options: dict[str, Any]) -> None:
        super().__init__(None, subsolver, None, **options)
        if not (backend := searched_model(self).backend).needs_worker:
            raise backend.cannot("be stopped by a rival")
        self.refusals = Refusals()

    @property
    def revision(self) -> int:
        """A number that moves whenever this side keeps a change."""
        return self._changes

    def attempt(self, change: Callable[[Any], object], options: Options) -> Exception | None:
        """Make the change, or return the error with which this side refuses it."""
        self._options = options
        try:
            change(self)
        except NameClashError:  # No side can take this.
            raise
        except (NotSupportedError, TypeError, ValueError) as refusal:
            return refusal
        return None

    def add(self, cpm_expr: Any) -> "CPM_selnet":
        try:
            return super().add(cpm_expr)
        except AttributeError as error:
            if not any(isinstance(call, DirectConstraint) for call in conjuncts(cpm_expr)):
                raise
            raise NotSupportedError(f"PySAT has no method {error.name}") from error

    def search(self, request: Request) -> Reports:
        """Search with the request's options. Raises ``Declined`` for what it has refused."""
        self._options = request.options
        try:
            self._check_refusals()
            with closing(self._search(request)) as reports:
                for report in reports:
                    yield report
                    self._check_refusals()
        except TooManyClausesError as error:
            raise Declined(error) from error
        finally:
            # Whoever waits for the race's thread waits for the worker too.
            if not request.wants_all:
                self._worker.join()

    def _report_if_easy(self, request: Request) -> None:
        """A race has to be able to stop every call, and brings its own hints."""

    def _check_refusals(self) -> None:
        if refusal := self.refusals.constraint or self.refusals.objective:
            raise Declined(refusal)
