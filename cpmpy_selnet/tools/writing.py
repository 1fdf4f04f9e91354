"""``write_dimacs``: a model's clauses as a file."""

from typing import Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError
from ortools.sat.python.cp_model import CpModel

from ..encoding.numbers.integers import Sum
from ..encoding.options import Options
from ..formats.export import Export
from ..formats.formula import MappedInteger
from ..frontends.compiler import Compiler
from ..frontends.expressions.reading import conjuncts, variables_in
from ..frontends.native.reader import NativeReader
from ..support.files import StrPath, check_destination
from ..support.stopping import Stop


def write_dimacs(model: cp.Model | CpModel, path: StrPath, **options: Any) -> None:
    """Write a CPMpy or CP-SAT ``model`` as DIMACS CNF, or as WCNF if it has an objective.

    Comments map the user's variables to the file's, and ``load`` reads the file back. A path that
    ends in .gz, .bz2 or .xz is compressed. The options are ``network``, ``full_encoding``, ``fuse``
    and ``max_clauses``.

    The network is the small ``pw_hbit``, and nothing re-encodes it later. For a hard search, pass
    ``network="auto"``: it has more clauses, but solves hard files two to three times as quickly.
    """
    settings = Options().updated(options)
    if not isinstance(model, cp.Model | CpModel):
        raise TypeError(f"model must be a CPMpy Model or a CpModel, got {type(model).__name__}")
    check_destination(path)
    if isinstance(model, CpModel):
        reader, model = NativeReader(model, keeps_names=True), cp.Model()
        model.constraints = reader.all_constraints()
        reader.set_objective_of(model)
    export = Export()
    compiler = Compiler(export.encoder)
    variables = compiler.variables
    # All at once, so that a file's variables x1, x2, ... keep their numbers.
    variables.declare(variables_in([model.constraints, model.objective_]))
    constraints = conjuncts(model.constraints)
    if any(isinstance(constraint, cp.DirectConstraint) for constraint in constraints):
        raise NotSupportedError("a DirectConstraint calls a solver, and cannot go into a file")
    compiler.add(constraints)
    if model.has_objective():
        compiler.set_objective(model.objective_, model.objective_is_min)
    cost = compiler.post(settings, Stop())

    booleans, integers = {}, []
    for name, x in variables.declared.items():
        if x.is_bool():
            booleans[name] = variables.literal(x)
        else:
            linear = Sum.of((1, variables.sums.get(name) or variables.integer(x))).linear()
            terms = [linear.scale * weight for weight in linear.weights], list(linear.literals)
            integers.append(MappedInteger(name, x.lb, x.ub, linear.offset, *terms))
    export.write(path, settings, cost, booleans, integers)
