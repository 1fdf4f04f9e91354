"""``write_dimacs``: a model's clauses as a file."""

from typing import Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError
from ortools.sat.python.cp_model import CpModel

from ..encoding.options import Options
from ..formats.export import Export, check_dimacs_destination
from ..frontends.compiler import Compiler
from ..frontends.expressions.reading import conjuncts, variables_in
from ..frontends.native.reader import NativeReader
from ..frontends.translation.mapping import mapped
from ..support.files import StrPath
from ..support.stopping import Stop


def write_dimacs(model: cp.Model | CpModel, path: StrPath, **options: Any) -> None:
    """Write a CPMpy or CP-SAT ``model`` as DIMACS CNF, or as WCNF if it has an objective.

    Comments name the user's variables, for ``load`` and for model counters. A path that ends in
    .gz, .bz2, .xz or .lzma is compressed. The options are ``network``, ``full_encoding``, ``fuse``
    and ``max_clauses``.

    The network is the small ``pw_hbit``, and nothing re-encodes it later. For a hard search, pass
    ``network="auto"``: it has more clauses, but hard files are solved sooner.
    """
    settings = Options().updated(options)
    if not isinstance(model, cp.Model | CpModel):
        raise TypeError(f"model must be a CPMpy Model or a CpModel, got {type(model).__name__}")
    check_dimacs_destination(path)
    if isinstance(model, CpModel):
        reader, model = NativeReader(model, keeps_names=True), cp.Model()
        model.constraints = reader.all_constraints()
        reader.set_objective_of(model)
    export = Export()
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
