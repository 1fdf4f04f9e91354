"""``CPM_selnet_ortools``: CPMpy's OR-Tools solver, with counts posted as clauses."""

from collections.abc import Sequence
from typing import Any

from cpmpy import Among
from cpmpy.solvers.ortools import CPM_ortools
from cpmpy.solvers.solver_interface import SolverStatus
from cpmpy.transformations.normalize import toplevel_list

from ..cpsat.proto import ModelSink, short_clauses
from ..encoding.encoder import Encoder
from ..encoding.options import KEYWORDS, Options
from . import internals
from .auxiliaries import SolverAuxiliaries
from .expressions import map_nested, natural_order, variables_in, with_args
from .extraction import Extractor
from .internals import BoolVar, IntVar, named_literal, variable_of


class CPM_selnet_ortools(CPM_ortools):
    """CP-SAT with a selection network for each count. All else works as in CPMpy's ``ortools``.

    The options ``network``, ``full_encoding``, ``fuse`` and ``max_clauses`` can also be given to
    ``solve``, and then hold for all that has not been encoded yet.

    >>> import cpmpy as cp
    >>> x = cp.boolvar(shape=6)
    >>> CPM_selnet_ortools(cp.Model(cp.sum(x) <= 2)).solveAll()
    22
    """

    def __init__(self, cpm_model: Any = None, subsolver: None = None, **options: Any) -> None:
        if subsolver is not None:
            raise ValueError(f"selnet_ortools has no subsolvers, got {subsolver!r}")
        self._options = Options().updated(options)
        super().__init__()
        self.name = "selnet_ortools"
        self.cpm_status = SolverStatus(self.name)
        self._encoder = Encoder(ModelSink(self.ort_model), incremental=True)
        self._constraints_seen = 0
        if cpm_model is not None:
            self.add(cpm_model.constraints)
            if cpm_model.objective_ is not None:
                self.objective(cpm_model.objective_, cpm_model.objective_is_min)

    @property
    def native_model(self) -> Any:
        """The CP-SAT model, with every constraint posted to it."""
        self._flush(self._options)
        return self.ort_model

    def add(self, cpm_expr: Any) -> "CPM_selnet_ortools":
        """Add constraints. Their counts are encoded by the next ``solve``."""
        constraints = toplevel_list(cpm_expr)
        variables = variables_in(constraints)
        # CP-SAT cannot forget a variable, so none is made until the constraints are accepted.
        numbering = _Numbering(self)
        for name in sorted(variables, key=natural_order):
            if variables[name].is_bool():
                numbering.literal(variables[name])
        csemap = internals.csemap_of(self)
        with internals.undone_on_error(csemap):
            extractor = Extractor(numbering.literals, SolverAuxiliaries(csemap))
            for constraint in internals.open_for_ortools(constraints, self):
                extractor.take(constraint)
            self._encoder.check(extractor.counts, self._options)
            transformed = self.transform(extractor.rest)
        self.solver_vars(numbering.promised)
        self.user_vars.update(variables.values())
        self._encoder.add(extractor.counts)
        self._encoder.add_converses(extractor.converses)
        internals.post_to_ortools(transformed, self)
        return self

    __add__ = add

    def objective(self, expr: Any, minimize: bool) -> None:
        """Set the objective. It stays a linear expression of CP-SAT's own."""
        super().objective(map_nested(_among_distinct_values, expr), minimize)

    def solve(self, *args: Any, **keywords: Any) -> bool:
        """As ``CPM_ortools.solve``. Keywords that are not our options are CP-SAT's parameters."""
        ours = {name: keywords.pop(name) for name in KEYWORDS if name in keywords}
        options = self._options.updated(ours)
        # CP-SAT enumerates the auxiliary variables too, so they must follow from the inputs.
        enumerating = self.ort_solver.parameters.enumerate_all_solutions
        if keywords.get("enumerate_all_solutions", enumerating):
            self._flush(options.updated({"full_encoding": True}))
        else:
            self._flush(options)
        self._options = options
        return super().solve(*args, **keywords)

    def _flush(self, options: Options) -> None:
        self._encoder.ordering.observe(short_clauses(self.ort_model, self._constraints_seen))
        self._encoder.flush(options)
        self._constraints_seen = len(self.ort_model.proto.constraints)


def _among_distinct_values(expr: Any) -> Any:
    # CPMpy's decomposition, which an objective goes through, counts a repeated value twice.
    if isinstance(expr, IntVar):
        return expr
    args = map_nested(_among_distinct_values, expr.args)
    if isinstance(expr, Among):
        args = args[0], list(dict.fromkeys(args[1]))
    return with_args(expr, args)


class _Numbering:
    """Literals for CPMpy's Booleans, by the places that they have or will have in the model."""

    def __init__(self, solver: CPM_selnet_ortools) -> None:
        self.promised: list[BoolVar] = []
        self._solver = solver
        self._next_index = len(solver.ort_model.proto.variables)
        self._indices: dict[str, int] = {}

    def literals(self, literals: Sequence[BoolVar]) -> list[int]:
        return list(map(self.literal, literals))

    def literal(self, literal: BoolVar) -> int:
        name, positive = named_literal(literal)
        if name not in self._indices:
            index = internals.ortools_index(name, self._solver)
            if index is None:
                index = self._next_index + len(self.promised)
                self.promised.append(variable_of(literal))
            self._indices[name] = index
        return (self._indices[name] + 1) * (1 if positive else -1)
