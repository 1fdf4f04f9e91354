"""A CPMpy model on one SAT solver. Requests and reports are in CPMpy's terms."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

from ...backends.backend import Backend, Outcome
from ...encoding.encoder import Encoder
from ...encoding.normal import Cost
from ...encoding.options import Options
from ...encoding.sink import Sink
from ...frontends.compiler import Compiler
from ...frontends.internals import BoolVar, Constraints, IntVar
from ...search.reports import Report, Reports, Request, with_solutions_as
from ...search.session import Session
from ...support.stopping import Stop

NewEncoder = Callable[..., Encoder]
MOST_CLAUSES_UNWATCHED = 30_000  # On more, even a first try may take long enough to need a stop.


class SatModel(Compiler):
    """Compiles a CPMpy model for one SAT solver, and searches it.

    ``shown`` gives the variables whose values tell two solutions apart.
    """

    def __init__(
        self,
        backend: Backend,
        shown: Callable[[], Collection[IntVar]],
        new_encoder: NewEncoder = Encoder,
    ) -> None:
        super().__init__(new_encoder(backend, incremental=True))
        self.backend, self.shown, self.new_encoder = backend, shown, new_encoder
        self.session = Session(backend, self.encoder, self)
        self._wants_all = False

    def restarted(self) -> "SatModel":
        """Return the same model on the same SAT solver, but with nothing encoded yet.

        The clauses that were written can stay, since every solution of the model extends to them.
        """
        model = SatModel(self.backend, self.shown, self.new_encoder)
        model.variables.declare(self.variables.declared)
        model.variables.chosen.update(self.variables.chosen)
        model.variables.encoding = self.variables.encoding
        model.add(self.constraints)
        model.objective, model.revision = self.objective, self.revision
        return model

    def check_size(self, constraints: Constraints, options: Options) -> None:
        """Raise what encoding these constraints alone would raise, and write nothing."""
        encoder = Encoder(Sink(), incremental=True, reorder=False)
        trial = Compiler(encoder)
        trial.variables.encoding = self.variables.encoding
        trial.add(constraints)
        trial.post(options, Stop())
        encoder.flush(options)

    def search(self, request: Request) -> Reports:
        """Search with CPMpy's assumptions and hints. A solution is a function to ``Values``."""
        variables = self.variables
        self._wants_all = request.wants_all
        variables.declare({x.name: x for x in self.shown()})  # The user may have edited user_vars.
        in_literals = replace(
            request,
            assumptions=self._literals(request.assumptions),
            hint=lambda: variables.spelled(request.hint()),
        )
        reports = self.session.search(in_literals)
        yield from with_solutions_as(
            lambda literals: partial(variables.values_in, literals), reports
        )

    def report_if_easy(self, request: Request) -> Report | None:
        """Answer by ``Session.solve_if_easy``, in the caller's thread, if that is enough."""
        variables, session = self.variables, self.session
        # In this thread, Ctrl-C would break into a solver that cannot be interrupted, and spoil it.
        is_safe = self.backend.can.interrupt and not self.has_failed
        if not is_safe or self.backend.clause_count > MOST_CLAUSES_UNWATCHED:
            return None
        declared = variables.declared
        if not all(declared.get(x.name) is x for x in self.shown()):
            return None
        assumed = self._literals(request.assumptions)
        outcome = session.solve_if_easy(assumed, request.options, request.tuning)
        if outcome is Outcome.UNDECIDED:
            return None
        report = session.report(outcome, assumed)
        return (
            Report(partial(variables.values_in, report.solution)) if report.has_solution else report
        )

    def _literals(self, assumptions: Sequence[BoolVar]) -> list[int]:
        self.variables.check_names(assumptions)
        return list(map(self.variables.literal, assumptions))

    def post(self, options: Options, stop: Stop) -> Cost | None:
        cost = super().post(options, stop)
        if self._wants_all:  # Ruling out a solution takes literals for every variable shown.
            for x in self.shown():
                if x.name in self.variables.sums:
                    self.variables.integer(x)
        return cost

    def own_variables(self) -> list[int]:
        return sorted({number for x in self.shown() for number in self.variables.spelling(x)})
