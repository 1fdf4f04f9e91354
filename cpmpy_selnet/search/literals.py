"""The solver on integer literals, behind the command, ``sn.Solver`` and ``register``."""

from contextlib import closing

from ..backends.backend import Backend
from ..encoding.encoder import Encoder
from ..encoding.normal import Cost
from ..encoding.options import Options
from ..support.stopping import Stop, Worker, each
from .optimising.lns.neighbourhoods import Outline
from .reports import Reports, Request
from .session import Session


class LiteralSolver:
    """Searches whatever its ``encoder`` has been given. It is its own session's problem.

    ``variables`` lists the user's own, and may grow. With ``incremental``, more bounds may follow.
    """

    revision = 0
    new_encoder = Encoder

    def __init__(self, backend: Backend, variables: list[int], incremental: bool) -> None:
        self.backend, self.encoder = backend, Encoder(backend, incremental)
        self.cost: Cost | None = None
        self.session, self.worker = Session(backend, self.encoder, self), Worker()
        self._variables = variables

    def search(self, request: Request) -> Reports:
        """Search until the stop. After that, ``worker`` may still be winding down."""
        reports = self.session.search(request)
        if self.backend.needs_worker:
            reports = self.worker.relay(reports, request.stop, self.backend.interrupt)
        with closing(reports):
            yield from reports

    def post(self, options: Options, stop: Stop) -> Cost | None:
        return self.cost

    def own_variables(self) -> list[int]:
        return self._variables

    def outline(self, stop: Stop) -> Outline:
        stated, places = self.encoder.stated, {x: at for at, x in enumerate(self._variables)}
        scopes = [*stated.clauses, *(count.linear.literals for count in stated.constraints)]
        return Outline(
            [[x] for x in self._variables],
            [[places[x] for x in map(abs, scope) if x in places] for scope in each(scopes, stop)],
        )
