"""Clauses as DIMACS CNF or WCNF, for any SAT or MaxSAT solver."""

import shutil
from collections.abc import Iterable, Sequence
from dataclasses import replace
from tempfile import TemporaryFile
from typing import IO

from ..encoding.encoder import Encoder
from ..encoding.normal import Cost, LinearSum
from ..encoding.options import Options
from ..encoding.sink import Clauses, Sink
from ..support.files import StrPath, check_destination, format_suffix, replacing
from .formula import MappedInteger
from .variable_map import map_lines


def clause_lines(clauses: Clauses, prefix: str = "") -> bytes:
    """Spell clauses as DIMACS lines, each of which starts with ``prefix``."""
    if isinstance(clauses, list):
        return "".join([prefix + "%d " * len(c) % tuple(c) + "0\n" for c in clauses]).encode()
    line = prefix + "%d " * clauses.shape[1] + "0\n"
    return (line * len(clauses) % tuple(clauses.ravel().tolist())).encode()


def soft_lines(penalties: LinearSum | None) -> bytes:
    """Spell an objective as WCNF's soft unit clauses, one against each of its literals."""
    if penalties is None:
        return b""
    terms = zip(penalties.literals, penalties.weights, strict=True)
    return "".join(f"{penalties.scale * weight} {-x} 0\n" for x, weight in terms).encode()


def hard_prefix(penalties: LinearSum | None) -> str:
    """Return the top weight that starts each hard clause, or nothing without an objective."""
    return f"{penalties.scale * penalties.total + 1} " if penalties else ""


def header(variables: int, hard: int, penalties: LinearSum | None) -> bytes:
    """Spell the ``p`` line: of WCNF if there is an objective, and else of CNF."""
    if penalties is None:
        return f"p cnf {variables} {hard}\n".encode()
    top = hard_prefix(penalties).strip()
    return f"p wcnf {variables} {hard + len(penalties.literals)} {top}\n".encode()


def check_dimacs_destination(path: StrPath) -> None:
    """Refuse a path that cannot be written, or whose name promises another format."""
    check_destination(path)
    if format_suffix(path) in (".opb", ".wbo"):
        raise ValueError(f"cannot write {path}: it would hold DIMACS, so name it .cnf or .wcnf")


class Export(Sink):
    """A sink that writes a DIMACS file. Fill its ``encoder``, then call ``write``."""

    def __init__(self) -> None:
        super().__init__()
        self.encoder = Encoder(self)
        self._prefix = ""
        self._body: IO[bytes]

    def add_clauses(self, clauses: Clauses) -> None:
        super().add_clauses(clauses)
        self._body.write(clause_lines(clauses, self._prefix))

    def encode(self, options: Options) -> None:
        """Have the encoder write all that is waiting."""
        self.encoder.flush(options)

    def write(
        self,
        path: StrPath,
        options: Options,
        cost: Cost | None,
        booleans: dict[str, int],
        integers: Sequence[MappedInteger],
        shown: Iterable[int] | None = None,
    ) -> None:
        """Encode all that is waiting, and write it after a map of these Booleans and integers.

        A model counter is told to count over the variables ``shown``, or else over the map's.
        """
        check_dimacs_destination(path)
        if shown is None:
            shown = [*booleans.values(), *(abs(y) for x in integers for y in x.literals)]
        soft = replace(cost.penalties, scale=cost.linear.scale) if cost else None
        # The header counts the clauses, so they wait in a file of their own.
        with replacing(path) as file, TemporaryFile() as self._body:
            self._prefix = hard_prefix(soft)
            self.encode(options)
            sense = (cost.minimize, cost.value(0)) if cost else None
            file.write(map_lines(booleans, integers, sense))
            file.write(header(self.pool.top, self.clause_count, soft))
            file.write(clause_lines([sorted(set(shown))], "c p show "))
            self._body.seek(0)
            shutil.copyfileobj(self._body, file)
            file.write(soft_lines(soft))
