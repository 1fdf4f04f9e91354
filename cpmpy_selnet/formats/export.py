"""``write_dimacs``: a model's clauses as a file for any SAT or MaxSAT solver."""

import shutil
from tempfile import TemporaryFile
from typing import IO, Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError

from ..encoding.normal import Tally
from ..encoding.options import Options
from ..encoding.sink import Clauses, as_lists
from ..plugin.compiler import Compiler
from ..plugin.expressions import Linear
from .files import StrPath, replacing
from .formula import Integer
from .variable_map import map_lines


def write_dimacs(model: cp.Model, path: StrPath, **options: Any) -> None:
    """Write ``model`` as DIMACS CNF, or as WCNF if it has an objective.

    Comments map the user's variables to the file's, and ``load`` reads the file back. A path that
    ends in .gz, .bz2 or .xz is compressed. The options are ``network``, ``full_encoding``, ``fuse``
    and ``max_clauses``.
    """
    settings = Options().updated(options)
    if not isinstance(model, cp.Model):
        raise TypeError(f"model must be a CPMpy Model, got {type(model).__name__}")
    # The header counts the clauses, so they wait in a file of their own.
    with replacing(path) as file, TemporaryFile() as body:
        writer = _ClauseWriter(body)
        compiler = Compiler(writer.write, settings, incremental=False)
        # All at once, so that a file's variables x1, x2, ... keep their numbers.
        compiler.declare([model.constraints, model.objective_])
        compiler.add(model.constraints)
        if compiler.direct_constraints:
            raise NotSupportedError("a DirectConstraint calls a solver, and cannot go into a file")
        objective = compiler.add_objective(model.objective_) if model.has_objective() else None

        top_weight = objective and objective.scale * objective.total + 1
        writer.prefix = f"{top_weight} " if objective else ""
        compiler.flush()
        sense = _write_soft_clauses(objective, model.objective_is_min, body) if objective else None
        lines = _map(compiler, sense)
        variables, clauses = compiler.pool.top, compiler.clause_count
        if objective:
            lines.append(f"p wcnf {variables} {clauses + len(objective.literals)} {top_weight}")
        else:
            lines.append(f"p cnf {variables} {clauses}")
        file.writelines(f"{line}\n".encode() for line in lines)
        body.seek(0)
        shutil.copyfileobj(body, file)


class _ClauseWriter:
    def __init__(self, file: IO[bytes]) -> None:
        self.prefix = ""
        self._file = file

    def write(self, clauses: Clauses) -> None:
        lines = [self.prefix + "%d " * len(c) % tuple(c) + "0\n" for c in as_lists(clauses)]
        self._file.write("".join(lines).encode())


def _write_soft_clauses(objective: Tally, minimize: bool, file: IO[bytes]) -> tuple[bool, int]:
    """Returns the sense, and the objective's value where no soft clause is broken."""
    for literal, weight in zip(objective.literals, objective.weights, strict=True):
        file.write(f"{objective.scale * weight} {-literal if minimize else literal} 0\n".encode())
    return minimize, objective.offset + (0 if minimize else objective.scale * objective.total)


def _map(compiler: Compiler, sense: tuple[bool, int] | None) -> list[str]:
    booleans, integers = {}, []
    for name, x in compiler.variables.items():
        if x.is_bool():
            booleans[name] = compiler.literal(x)
        else:
            tally = compiler.tally(Linear([1], [x]))
            weights = [tally.scale * weight for weight in tally.weights]
            integers.append(Integer(name, x.lb, x.ub, tally.offset, weights, list(tally.literals)))
    return map_lines(booleans, integers, sense)
