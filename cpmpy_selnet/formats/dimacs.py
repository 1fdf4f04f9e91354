"""The reader for DIMACS CNF and its dialects KNF, CNF+ and WCNF."""

import re

from .formula import Formula, Objective, Row
from .source import Source, quoted
from .variable_map import MapReader

DIALECTS = ("cnf", "knf", "cnf+", "wcnf")
_WORD = re.compile(r"[<>=]+|[^\s<>=]+")
_RELATIONS = {"<=": "<=", "<": "<", ">=": ">=", ">": ">", "=": "==", "==": "=="}


def read_dimacs(source: Source, dialect: str) -> Formula:
    return _Reader(source, dialect).read()


class _Reader:
    """A constraint may span lines, and a line may hold several, so this reads word by word."""

    def __init__(self, source: Source, dialect: str) -> None:
        self.source = source
        self.formula = Formula(dialect, objective=Objective() if dialect == "wcnf" else None)
        self.map = MapReader(source, self.formula)
        self.declared: list[int] | None = None  # variables, constraints, and perhaps the top weight
        self.constraints = 0
        self._start_constraint()

    def read(self) -> Formula:
        for line in self.source:
            if line[0] in "cC":
                self.map.read(line)
            elif line[0] in "pP":
                self._header(line.lower().split())
            elif line == "%":  # how SATLIB's files end
                break
            else:
                self._words(_WORD.findall(line))
        if self.started_at:
            raise self.source.error("the file ends inside this constraint", self.started_at)
        self._compare_with_header()
        if (objective := self.formula.objective) is not None:
            objective.minimize, objective.offset = self.map.objective
            if not objective.minimize:
                objective.terms = [(-weight, literals) for weight, literals in objective.terms]
        return self.formula

    def _header(self, words: list[str]) -> None:
        if self.declared or self.constraints or self.started_at:
            raise self.source.error("a header may stand only once, before the constraints")
        dialect = self.formula.format
        lengths = (4, 5) if dialect == "wcnf" else (4,)
        kinds = (dialect,) if dialect == "wcnf" else (dialect, "cnf")
        if dialect == "wcnf" and words[:2] == ["p", "cnf"]:
            raise self.source.error("a WCNF file with a 'p cnf' header; give format cnf to read it")
        if words[0] != "p" or len(words) not in lengths or words[1] not in kinds:
            raise self.source.error(f"expected the header 'p {dialect} VARIABLES CONSTRAINTS'")
        self.declared = [self.source.integer(word, "a count in the header") for word in words[2:]]
        if min(self.declared) < 0:
            raise self.source.error("the header has a negative number")
        self.source.check_variables(self.declared[0])

    def _compare_with_header(self) -> None:
        if self.declared is None:
            if self.map.is_present:
                raise self.source.error("this exported file is cut before its header")
            if not self.constraints:
                raise self.source.error("the file has no header and no constraint")
            return
        variables, constraints = self.declared[:2]
        if self.map.is_present and self.constraints < constraints:
            raise self.source.error(f"this exported file is cut: it had {constraints} clauses")
        if self.constraints != constraints:
            self.source.warn_of_header("constraints", constraints, self.constraints)
        if self.formula.variables > variables:
            self.source.warn_of_header("variables", variables, self.formula.variables)
        self.formula.variables = max(self.formula.variables, variables)

    def _start_constraint(self) -> None:
        self.started_at = 0
        self.prefix: str | None = None  # "k", "w", "h" or a weight
        self.number: int | None = None  # the bound of a "k" line, or the weight
        self.relation: str | None = None
        self.literals: list[int] = []
        self.weights: list[int] = []

    def _words(self, words: list[str]) -> None:
        after_bound = False
        for word in words:
            if after_bound and word == "0":  # some writers end a CNF+ bound like a clause
                after_bound = False
                continue
            after_bound = self.relation is not None
            if not self.started_at:
                self.started_at = self.source.line
                if self._take_prefix(word):
                    continue
            self._take(word)

    def _take_prefix(self, word: str) -> bool:
        dialect = self.formula.format
        if (dialect, word.lower()) in (("knf", "k"), ("cnf+", "w"), ("wcnf", "h")):
            self.prefix = word.lower()
        elif dialect == "wcnf":
            self.prefix, self.number = word, self.source.integer(word, "a weight")
            if self.number < 0:
                raise self.source.error(f"the weight {word} is negative")
        return self.prefix is not None

    def _take(self, word: str) -> None:
        if self.relation:
            self._end_row(self.relation, self.source.integer(word, "the bound"))
        elif self.prefix == "k" and self.number is None:
            self.number = self.source.integer(word, "the bound")
        elif word in _RELATIONS and self.formula.format == "cnf+":
            self.relation = _RELATIONS[word]
        elif self.prefix == "w":
            weight, _, rest = word.partition("*")
            self.weights.append(self.source.integer(weight, "a weight"))
            self.literals.append(self.source.integer(rest, "a literal"))
            if self.literals[-1] == 0:
                raise self.source.error(f"{quoted(word)} has the literal 0")
        elif literal := self.source.integer(word, "a literal"):
            self.literals.append(literal)
        elif self.prefix == "k" and self.number is not None:
            self._end_row(">=", self.number)
        else:
            self._end_clause()

    def _end_row(self, relation: str, bound: int) -> None:
        weights = self.weights or [1] * len(self.literals)
        self.formula.rows.append(Row(weights, self.literals, relation, bound))
        self._end_constraint()

    def _end_clause(self) -> None:
        top = self.declared[2:] if self.declared else []
        if self.formula.objective and self.number is not None and (not top or self.number < top[0]):
            self.formula.objective.terms.append((self.number, [-x for x in self.literals]))
        else:
            self.formula.clauses.append(self.literals)
        self._end_constraint()

    def _end_constraint(self) -> None:
        self.formula.variables = max([self.formula.variables, *map(abs, self.literals)])
        self.source.check_variables(self.formula.variables)
        self.constraints += 1
        self._start_constraint()
