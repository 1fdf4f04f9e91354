"""Our own side of the race, which stays in the caller's process and keeps its state."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

from cpmpy import DirectConstraint
from cpmpy.exceptions import NotSupportedError

from ...encoding.options import Options, TooManyClausesError
from ...frontends.expressions.reading import conjuncts
from ...search.reports import Reports, Request
from ..ortools.search import ExactOrtools
from ..sat.solver import CPM_selnet, searched_model
from .referee import Declined


class OwnSide(CPM_selnet):
    """``selnet``, but it takes note of what it refuses, and then leaves the race to its rivals."""

    def __init__(self, subsolver: str | None, options: dict[str, Any]) -> None:
        super().__init__(None, subsolver, None, **options)
        if not (backend := searched_model(self).backend).needs_worker:
            raise backend.cannot("be stopped by a rival")
        self._refusals: dict[bool, Exception | None] = {}  # of the objective, and of a constraint

    def offer(self, change: Callable[[Any], object], options: Options, is_objective: bool) -> bool:
        """Make the change, and return whether that worked. What CP-SAT refuses too is raised.

        A refused constraint keeps this side out for good, and an objective until the next one.
        """
        refusal, self._options = None, options
        try:
            change(self)
        except (NotSupportedError, TypeError, ValueError) as error:
            refusal = error
        if refusal:
            change(ExactOrtools())
        if refusal or is_objective:
            self._refusals[is_objective] = refusal
        return not refusal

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
            if not request.wants_all:  # so that the race's thread ends when ours has
                self._worker.join()

    def _check_refusals(self) -> None:
        for refusal in filter(None, self._refusals.values()):
            raise Declined(refusal)
