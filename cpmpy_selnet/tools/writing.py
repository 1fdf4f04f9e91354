"""``write_dimacs``: a model's clauses as a file."""

from typing import Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError
from ortools.sat.python.cp_model import CpModel
from pysat.formula import CNF, WCNF

from ..backends.backend import LONGEST_LOG
from ..backends.log import ClauseLog
from ..encoding.options import Options, check_flag
from ..encoding.sink import Clauses
from ..formats.export import Export, check_dimacs_destination, warn_of_misleading_name
from ..frontends.compiler import Compiler
from ..frontends.expressions.reading import conjuncts, variables_in
from ..frontends.native.reader import NativeReader
from ..frontends.translation.mapping import mapped
from ..search.hard.boosting import flush_boosted
from ..support.files import StrPath
from ..support.stopping import Stop
from .pysat_formulas import MODELS, formula_of


class BoostedExport(Export):
    """An export in which the longest bounded sum is rewritten on the cores of the other clauses."""

    def __init__(self) -> None:
        super().__init__()
        self._log = ClauseLog(LONGEST_LOG)

    def add_clauses(self, clauses: Clauses) -> None:
        super().add_clauses(clauses)
        self._log.add(clauses)

    def encode(self, options: Options) -> None:
        flush_boosted(self.encoder, self._log, options, Stop())


def write_dimacs(
    model: cp.Model | CpModel | CNF | WCNF, path: StrPath, *, boost: bool = False, **options: Any
) -> None:
    """Write a CPMpy, CP-SAT or PySAT ``model`` as DIMACS CNF, or as WCNF if it has an objective.

    Comments name the user's variables, for ``load`` and for model counters. Those of a PySAT
    formula keep their numbers. A path that ends in .gz, .bz2, .xz or .lzma is compressed. The
    options are ``network``, ``full_encoding``, ``fuse`` and ``max_clauses``.

    The network is the small ``pw_hbit``, and nothing re-encodes it later. If the longest sum is
    near its limit, pass ``boost=True``: a short search then replaces its network by small ones.
    """
    settings = Options().updated(options)
    check_flag("boost", boost)
    if not isinstance(model, cp.Model | CpModel | CNF | WCNF):
        raise TypeError(f"model must be {MODELS}, got {type(model).__name__}")
    check_dimacs_destination(path)
    if isinstance(model, CpModel):
        reader, model = NativeReader(model, keeps_names=True), cp.Model()
        model.constraints = reader.all_constraints()
        reader.set_objective_of(model)
    export = BoostedExport() if boost else Export()
    if isinstance(model, CNF | WCNF):
        formula = formula_of(model)
        warn_of_misleading_name(path, formula.objective is not None)
        export.write_formula(path, settings, formula)
        return
    warn_of_misleading_name(path, model.has_objective())
    compiler = Compiler(export.encoder)
    variables = compiler.variables
    # They are declared all at once, so that a loaded file's x1, x2, ... keep their numbers.
    variables.declare(variables_in([model.constraints, model.objective_]))
    constraints = conjuncts(model.constraints)
    if any(isinstance(constraint, cp.DirectConstraint) for constraint in constraints):
        raise NotSupportedError("a DirectConstraint calls a solver, and cannot go into a file")
    compiler.add(constraints)
    if model.has_objective():
        compiler.set_objective(model.objective_, model.objective_is_min)
    cost = compiler.post(settings, Stop())
    export.write(path, settings, cost, *mapped(variables))
