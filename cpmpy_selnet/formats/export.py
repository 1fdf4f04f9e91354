"""Clauses as DIMACS CNF or WCNF, for any SAT or MaxSAT solver."""

import shutil
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from tempfile import TemporaryFile
from typing import IO

from ..encoding.encoder import Encoder
from ..encoding.normal import Cost, LinearSum
from ..encoding.options import Options
from ..encoding.sink import Clauses, Sink
from ..support.files import StrPath, check_destination, format_suffix, replacing
from ..support.stopping import Stop
from .counting import counting_lines, type_line
from .formula import Formula, MappedInteger, Objective
from .numerals import quoted
from .translation import post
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


def warn_of_misleading_name(path: StrPath, has_objective: bool) -> None:
    """Warn the caller's caller if the file will not be of the kind that its name promises."""
    if has_objective and format_suffix(path) in (".cnf", ".dimacs"):
        warnings.warn(f"{path} will hold WCNF, as the model has an objective", stacklevel=3)
    elif not has_objective and format_suffix(path) == ".wcnf":
        doubt = "as the model has no objective; under that name, all its clauses are read as soft"
        warnings.warn(f"{path} will hold CNF, {doubt}", stacklevel=3)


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
        weights: Sequence[tuple[int, str]] = (),
    ) -> None:
        """Encode all that is waiting, and write it after a map of these Booleans and integers.

        A model counter is told to count over the variables ``shown``, or else over the map's,
        and is given the literals' ``weights``.
        """
        check_dimacs_destination(path)
        is_for_counter = not cost or shown is not None or weights
        if shown is None:
            shown = [*booleans.values(), *(abs(y) for x in integers for y in x.literals)]
        soft = replace(cost.penalties, scale=cost.linear.scale) if cost else None
        # The header counts the clauses, so they wait in a file of their own.
        with replacing(path) as file, TemporaryFile() as self._body:
            self._prefix = hard_prefix(soft)
            self.encode(options)
            sense = (cost.minimize, cost.value(0)) if cost else None
            file.write(map_lines(booleans, integers, sense))
            if is_for_counter:
                file.write(type_line(weights))
            file.write(header(self.pool.top, self.clause_count, soft))
            file.write(counting_lines(shown, weights))
            self._body.seek(0)
            shutil.copyfileobj(self._body, file)
            file.write(soft_lines(soft))

    def write_formula(self, path: StrPath, options: Options, formula: Formula) -> None:
        """Encode and write a formula. Its variables keep their numbers."""
        if unread := formula.unread_comments:
            more = f" and {len(unread) - 1} more such lines" if unread[1:] else ""
            lost = f"{quoted(unread[0])}{more}"
            warnings.warn(f"{path} will not pass {lost} on to a model counter", stacklevel=3)
        self.new_variables(formula.variables)
        cost = post(formula, self.encoder, Stop(), options.full_encoding)
        objective = formula.objective or Objective()
        if cost and objective.soft_clauses and not objective.offset:
            cost = self._without_offset(cost)
        names = formula.names
        if not names and not formula.integers:
            names = {x: f"x{x}" for x in range(1, formula.variables + 1)}
        booleans = {name: number for number, name in names.items()}
        counting = formula.shown, formula.literal_weights
        self.write(path, options, cost, booleans, formula.integers, *counting)

    def _without_offset(self, cost: Cost) -> Cost:
        """Charge what every solution pays to a true literal, so that a MaxSAT solver counts it."""
        linear = cost.linear
        if not cost.minimize or linear.offset <= 0:
            return cost
        true = int(self.new_variables(1)[0])
        self.encoder.add_clauses([[true]])
        weights = [linear.scale * weight for weight in linear.weights]
        charged = LinearSum.of([*linear.literals, true], [*weights, linear.offset])
        return cost._replace(linear=charged)
