"""The reader for DIMACS CNF and its dialects: KNF, CNF+, XOR lines, WCNF and all-soft CNF."""

import re
from math import inf

import numpy as np

from .formula import Formula, Objective, Row
from .source import MAX_VARIABLES, FormatError, Source, is_integer, not_an_integer, quoted
from .steps import each
from .variable_map import MapReader
from .words import END, HARD, Array, Words

DIALECTS = ("cnf", "knf", "cnf+", "wcnf", "maxsat")
HEADERS = {name: name for name in ("cnf", "knf", "cnf+", "wcnf")} | {"xcnf": "cnf", "wcnf+": "wcnf"}

_ASIDE = re.compile(r"\n[^\S\n]*([cCpP].*|%[^\S\n]*$)", re.MULTILINE)
_RELATIONS = {"<=": "<=", "<": "<", ">=": ">=", ">": ">", "=": "==", "==": "=="}
_REMEDIES = {
    "h": "for hard and soft clauses, give format wcnf",
    **dict.fromkeys("ae", "quantifiers and assumptions cannot be read, so leave their lines out"),
    **dict.fromkeys("bdg", "write a conditional count as a linear constraint in OPB"),
}


def read_dimacs(source: Source, dialect: str) -> Formula:
    return _Reader(source, dialect).read()


class _Reader:
    """A constraint may span lines, and a line may hold several, so this goes by words."""

    def __init__(self, source: Source, dialect: str) -> None:
        self.source = source
        self.formula = Formula(dialect)
        self.map = MapReader(source, self.formula)
        self.words = Words(source.stop)
        self.numbers: list[int] = []  # the words again, once a constraint is read on its own
        self.marks: list[str | None] = []
        self.declared: list[int] = []  # variables and constraints
        self.top: float = inf  # the weight from which a clause is hard
        self.soft: list[tuple[int, list[int]]] = []
        self.start = 0  # the place of the current constraint

    def read(self) -> Formula:
        for passage in self.source.passages(_ASIDE, self._aside):
            self.words.add(passage, self.source.line)
        while self.start < self.words.count:
            self.source.stop.check()
            numbers, codes = self.words.window(self.start)
            if not self._plain_clauses(numbers, codes):
                self.numbers, self.marks = self.words.as_lists
                until = self.start + len(numbers)
                while self.start < until:
                    self.source.stop.check()
                    self.start = self._constraint(self.start)
        self._compare_with_header()
        if self.formula.format in ("wcnf", "maxsat"):
            minimize, offset = self.map.objective
            soft = (
                self.soft if minimize else [(-w, c) for w, c in each(self.soft, self.source.stop)]
            )
            self.formula.objective = Objective(minimize, offset, soft_clauses=soft)
        return self.formula

    def _aside(self, line: str) -> bool:
        if line[0] in "cC":
            self.map.read(line)
        elif line[0] in "pP":
            self._header(line.lower().split())
        return line == "%"  # how SATLIB's files end

    def _header(self, words: list[str]) -> None:
        if self.declared or self.words.count:
            raise self.source.error("a header may stand only once, before the constraints")
        dialect = self.formula.format
        kind = HEADERS.get(words[1]) if words[0] == "p" and words[1:] else None
        if not kind or len(words) not in ((4, 5) if kind == "wcnf" else (4,)):
            expected = "cnf" if dialect == "maxsat" else dialect
            raise self.source.error(f"expected the header 'p {expected} VARIABLES CONSTRAINTS'")
        if dialect in ("wcnf", "maxsat") and kind in ("wcnf", "cnf"):
            self.formula.format = "maxsat" if kind == "cnf" else kind
        elif dialect in ("wcnf", "maxsat") or kind == "wcnf":
            raise self.source.error(f"the header is not that of {dialect}; give format {kind}")
        counts = [self.source.integer(word, "a count in the header") for word in words[2:]]
        if min(counts) < 0:
            raise self.source.error("the header has a negative number")
        self.source.check_variables(counts[0])
        self.declared, self.top = counts[:2], counts[2] if counts[2:] else inf

    def _plain_clauses(self, numbers: Array, codes: Array) -> bool:
        """Take the whole clauses among these words at once, unless anything else is among them."""
        ends = np.flatnonzero((numbers == 0) & (codes == 0))
        if not len(ends):
            return False
        numbers, codes, starts = numbers[: ends[-1]], codes[: ends[-1]], np.append(0, ends[:-1] + 1)
        sizes, weights = np.abs(numbers), np.ones(len(ends), np.int64)
        are_soft, marks = np.full(len(ends), self.formula.format == "maxsat"), 0
        if self.formula.format == "wcnf":
            if (starts == ends).any():  # that 0 is a weight
                return False
            weights, have_mark = numbers[starts], codes[starts] == HARD
            are_soft, marks = (weights < self.top) & ~have_mark, int(have_mark.sum())
            sizes[starts] = 0
            starts += 1
        largest = int(sizes.max(initial=0))
        if np.count_nonzero(codes) > marks or weights.min() < 0 or largest > MAX_VARIABLES:
            return False
        literals = numbers.tolist()
        hard, soft = (
            [literals[a:b] for a, b in zip(starts[are].tolist(), ends[are].tolist(), strict=True)]
            for are in (~are_soft, are_soft)
        )
        self.formula.clauses += hard
        self.soft += zip(weights[are_soft].tolist(), soft, strict=True)
        self.formula.variables = max(self.formula.variables, largest)
        self.start += len(numbers) + 1
        return True

    def _constraint(self, at: int) -> int:
        """Read one, and return the place after it."""
        weight = 1 if self.formula.format == "maxsat" else None
        if self.formula.format == "wcnf":
            weight, at = self._weight(at), at + 1
        end = self.numbers.index(0, at)
        if self.marks[end] is not None and not self._lacks_only_zero(at, end):
            return self._other_constraint(at, end, is_soft=weight is not None)
        clause = self._counted(self.numbers[at:end])
        if weight is None:
            self.formula.clauses.append(clause)
        else:
            self.soft.append((weight, clause))
        return end + 1

    def _weight(self, at: int) -> int | None:
        """None for a hard constraint."""
        if self.marks[at] in ("h", "H"):
            return None
        if (weight := self._number(at, "a weight")) < 0:
            raise self._error(f"the weight {weight} is negative; soften the opposite instead", at)
        return weight if weight < self.top else None

    def _other_constraint(self, at: int, end: int, is_soft: bool) -> int:
        """The next mark is at ``end``."""
        mark = self.marks[end] or END
        prefix = mark.lower() if at == end else ""
        is_xor = prefix == "x" or (prefix[:1] == "x" and is_integer(prefix[1:]))
        if not (is_xor or prefix in ("k", "w") or mark in _RELATIONS):
            raise self._unexpected(end, "a literal", _REMEDIES.get(prefix))
        if is_soft:
            raise self._error("only a clause can be soft here; write other soft ones as WBO", end)
        if is_xor:
            first = [self._literal(mark[1:], at)] if mark[1:] else []
            end = self._closing_zero(at + 1)
            self.formula.xors.append(self._counted(first + self.numbers[at + 1 : end]))
            return end + 1
        if prefix == "w":
            return self._row(*self._weighted_literals(at + 1))
        if prefix != "k":
            return self._row([1] * (end - at), self.numbers[at:end], end)
        bound, end = self._number(at + 1, "the bound"), self._closing_zero(at + 2)
        literals = self._counted(self.numbers[at + 2 : end])
        self.formula.rows.append(Row([1] * len(literals), literals, ">=", bound))
        return end + 1

    def _weighted_literals(self, at: int) -> tuple[list[int], list[int], int]:
        weights, literals = [], []
        while (mark := self.marks[at]) not in _RELATIONS:
            self.source.stop.check()
            weight, _, literal = (mark or str(self.numbers[at])).partition("*")
            if mark == END or not is_integer(weight):
                raise self._unexpected(at, "a weight")
            weights.append(int(weight))
            literals.append(self._literal(literal, at))
            at += 1
        return weights, literals, at

    def _row(self, weights: list[int], literals: list[int], at: int) -> int:
        relation, bound = _RELATIONS[str(self.marks[at])], self._number(at + 1, "the bound")
        self.formula.rows.append(Row(weights, self._counted(literals), relation, bound))
        # Some writers end a bound like a clause. On a later line, 0 is the empty clause.
        has_zero = self.numbers[at + 2] == 0 and self.marks[at + 2] is None
        line_of = self.words.places.line_of
        return at + 2 + (has_zero and line_of(at + 1) == line_of(at + 2))

    def _closing_zero(self, at: int) -> int:
        end = self.numbers.index(0, at)
        if self.marks[end] is not None and not self._lacks_only_zero(at, end):
            raise self._unexpected(end, "a literal")
        return end

    def _lacks_only_zero(self, at: int, end: int) -> bool:
        """Whether the file ends after these literals, and the header has no more constraints."""
        if self.marks[end] != END or at == end or self.map.is_present:
            return False
        if is_last := self.declared[1:] == [self._found() + 1]:
            self.source.warnings.append("the last constraint has no closing 0; is the file cut?")
        return is_last

    def _number(self, at: int, meaning: str) -> int:
        if self.marks[at] is not None:
            raise self._unexpected(at, meaning)
        return self.numbers[at]

    def _literal(self, text: str, at: int) -> int:
        """The literal in a word such as ``x1`` or ``2*1``."""
        if not is_integer(text):
            raise self._error(not_an_integer(text, "a literal"), at)
        if not int(text):
            raise self._error(f"{quoted(str(self.marks[at]))} has the literal 0", at)
        return int(text)

    def _unexpected(self, at: int, meaning: str, remedy: str | None = None) -> FormatError:
        if mark := self.marks[at]:
            return self._error(
                not_an_integer(mark, meaning) + (f"; {remedy}" if remedy else ""), at
            )
        cause = "the file ends inside this constraint; if it is not cut, add the last 0 or bound"
        return self._error(cause, self.start)

    def _error(self, cause: str, at: int) -> FormatError:
        return self.source.error(cause, self.words.places.line_of(at))

    def _counted(self, literals: list[int]) -> list[int]:
        if literals and (largest := max(map(abs, literals))) > self.formula.variables:
            self.formula.variables = largest
            if largest > MAX_VARIABLES:
                self.source.line = self.words.places.line_of(self.start)
                self.source.check_variables(largest)
        return literals

    def _found(self) -> int:
        formula = self.formula
        return len(formula.clauses) + len(formula.rows) + len(formula.xors) + len(self.soft)

    def _compare_with_header(self) -> None:
        found = self._found()
        if not self.declared:
            if self.map.is_present:
                raise self.source.error("this exported file is cut before its header")
            if not found and self.formula.format != "wcnf":  # which needs no header
                cause = "the file has no header and no constraint; an empty formula is 'p cnf 0 0'"
                raise self.source.error(cause)
            if not self.source.line:
                self.source.warnings.append("the file is empty")
            return
        variables, constraints = self.declared
        if self.map.is_present and found < constraints:
            raise self.source.error(f"this exported file is cut: it had {constraints} clauses")
        if found != constraints:
            self.source.warn_of_header("constraints", constraints, found)
        if self.formula.variables > variables:
            self.source.warn_of_header("variables", variables, self.formula.variables)
        self.formula.variables = max(self.formula.variables, variables)
