"""A formula and the solver's DRAT proof for it, as two files for a checker."""

from ..formats.export import clause_lines
from ..formats.files import StrPath, replacing
from .pysat import PysatBackend


def write_proof(engine: PysatBackend, formula: StrPath, proof: StrPath) -> None:
    assert engine.log
    with replacing(formula) as file:
        file.write(f"p cnf {engine.pool.top} {engine.clause_count}\n".encode())
        file.writelines(map(clause_lines, engine.log.batches()))
    with replacing(proof) as file:
        file.writelines(f"{line}\n".encode() for line in engine.solver.get_proof() or ())
