"""The reader for DIMACS CNF and its dialects: KNF, CNF+, XOR lines, WCNF and all-soft CNF."""

import re
from itertools import chain
from math import inf

from ..support.stopping import each, in_steps
from .counting import FOR_COUNTER, read_counting
from .formula import Formula, Objective, Row
from .numerals import integer_expected, is_integer, quoted, whole_number
from .source import MAX_UNUSED, MAX_VARIABLES, FormatError, Places, Source
from .variable_map import MapReader
from .words import WORD, words_of
from .zeros import line_with_inner_zero

DIALECTS = ("cnf", "knf", "cnf+", "wcnf", "maxsat")
HEADERS = {name: name for name in ("cnf", "knf", "cnf+", "wcnf")} | {"xcnf": "cnf", "wcnf+": "wcnf"}

END = ""  # This mark follows the last word.

_MAP_LINE = r"[cC][^\S\n]+(?:cpmpy_selnet|bool|int|objective)\b"
_COUNTER_LINE = re.compile(f"[cC]{FOR_COUNTER}")
_ASIDE = re.compile(
    rf"\n[^\S\n]*((?:[pP]|{_MAP_LINE}).*|{_COUNTER_LINE.pattern}|%[^\S\n]*$)", re.MULTILINE
)
_COMMENT_LINE = re.compile(r"\n[^\S\n]*[cC].*")
# Only a c that stands alone starts a comment inside a line, because "c3" may be a typing error.
_TRAILING_COMMENT = re.compile(r"[cC](?<=\s.)(?!\S).*")
_RELATIONS = {"<=": "<=", "<": "<", ">=": ">=", ">": ">", "=": "==", "==": "=="}
_STEP = 10_000  # The stop is checked after this many words.


def read_dimacs(source: Source, dialect: str) -> Formula:
    """Read a file of one of the ``DIALECTS``, or raise a ``FormatError`` that names the line."""
    return _WordReader(source, dialect).read()


def _without_comments(text: str) -> str:
    if "c" not in text and "C" not in text:  # This is far quicker than the patterns.
        return text
    return _TRAILING_COMMENT.sub("", _COMMENT_LINE.sub("\n", text))


class _WordReader:
    """Reads word by word, because a constraint may span lines, and a line may hold several.

    A word's *place* is its index in ``numbers`` and ``marks``, which ``words.py`` describes.
    """

    def __init__(self, source: Source, dialect: str) -> None:
        self.source = source
        self.formula = Formula(dialect)
        self.map = MapReader(source, self.formula)
        self.places = Places(WORD.findall)
        self.numbers: list[int] = []
        self.marks: list[str | None] = []
        self.declared: list[int] = []  # The header counts variables and constraints.
        self.top: float = inf  # A clause of this weight or more is hard.
        self.soft: list[tuple[int, list[int]]] = []
        self.counter_lines: dict[int, str] = {}
        self.shown_count = 0  # A model counter's header may state this too.
        self.start = 0  # The current constraint starts at this place.

    def read(self) -> Formula:
        for passage in self.source.passages(_ASIDE, self._aside, _without_comments):
            self.places.add(len(self.numbers), self.source.line, passage)
            numbers, marks = words_of(passage)
            self.numbers += numbers
            self.marks += marks
        count = len(self.numbers)
        self.numbers += [0, 0]
        self.marks += [END, END]
        while self.start < count:
            self.source.stop.check()
            until = min(self.start + _STEP, count)
            while self.start < until:
                self.start = self._constraint(self.start)
        if self.formula.format in ("wcnf", "maxsat"):
            minimize, offset = self.map.objective
            soft = (
                self.soft if minimize else [(-w, c) for w, c in each(self.soft, self.source.stop)]
            )
            self.formula.objective = Objective(minimize, offset, soft_clauses=soft)
        self.source.line = 0  # The errors from here on concern the whole file.
        self._count_variables()
        self._compare_with_header()
        self._look_for_variable_zero()
        if not self.map.is_present:
            self.formula.name_if_sparse(MAX_UNUSED, self.source.stop)
        read_counting(self.counter_lines, self.formula, self.source.warn)
        self._compare_shown_with_header()
        return self.formula

    def _aside(self, line: str) -> bool:
        """Read a line that is no constraint, and tell whether it ends the file."""
        if _COUNTER_LINE.match(line):
            self.counter_lines[self.source.line] = line
        elif line[0] in "cC":
            self.map.read(line)
        elif line[0] in "pP":
            self._header(_without_comments(line).lower().split())
        return line == "%"  # The files of the SATLIB collection end like this.

    def _header(self, words: list[str]) -> None:
        if self.marks and not self.declared and self.marks[0] not in (None, "h", "k", "w"):
            # What came before the header is probably a title.
            raise self._unexpected(0, "a literal", "start a comment with 'c'")
        if self.declared or self.marks:
            raise self.source.error("a header may stand only once, before the constraints")
        dialect = self.formula.format
        kind = HEADERS.get(words[1]) if words[0] == "p" and words[1:] else None
        if not kind or len(words) not in ((4, 5) if kind in ("cnf", "wcnf") else (4,)):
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
        self.declared = counts[:2]
        if counts[2:] and kind == "wcnf":
            self.top = counts[2]
        elif counts[2:]:
            self.shown_count = counts[2]

    def _constraint(self, at: int) -> int:
        """Read the constraint that starts at this place, and return the place after it."""
        weight = 1 if self.formula.format == "maxsat" else None
        if self.formula.format == "wcnf":
            weight, at = self._weight(at), at + 1
        end = self.numbers.index(0, at)
        if self.marks[end] is not None and not self._lacks_only_zero(at, end):
            return self._other_constraint(at, end, is_soft=weight is not None)
        clause = self.numbers[at:end]
        if weight is None:
            self.formula.clauses.append(clause)
        else:
            self.soft.append((weight, clause))
        return end + 1

    def _weight(self, at: int) -> int | None:
        """Return a soft constraint's weight, or None for a hard constraint."""
        if self.marks[at] in ("h", "H"):
            return None
        if (weight := self._number(at, "a weight")) < 0:
            raise self._error(f"the weight {weight} is negative; soften the opposite instead", at)
        return weight if weight < self.top else None

    def _other_constraint(self, at: int, end: int, is_soft: bool) -> int:
        """Read a constraint that is no clause. Its first mark, at ``end``, tells its kind."""
        mark = self.marks[end] or END
        prefix = mark.lower() if at == end else ""
        is_xor = prefix == "x" or (prefix[:1] == "x" and is_integer(prefix[1:]))
        if not (is_xor or prefix in ("k", "w") or mark in _RELATIONS):
            remedy = "for hard and soft clauses, give format wcnf" if prefix == "h" else None
            raise self._unexpected(end, "a literal", remedy)
        if is_soft:
            raise self._error("only a clause can be soft here; write other soft ones as WBO", end)
        if is_xor:
            first = [self._literal(mark[1:], at)] if mark[1:] else []
            end = self._closing_zero(at + 1)
            self.formula.xors.append(first + self.numbers[at + 1 : end])
            return end + 1
        if prefix == "w":
            return self._row(*self._weighted_literals(at + 1))
        if prefix in _RELATIONS and at == self.start > 0 and self._shares_line(at):
            raise self._error(f"{quoted(mark)} has no literals; leave out the 0 before it", at)
        if prefix != "k":
            return self._row([1] * (end - at), self.numbers[at:end], end)
        bound, end = self._number(at + 1, "the bound"), self._closing_zero(at + 2)
        literals = self.numbers[at + 2 : end]
        self.formula.rows.append(Row([1] * len(literals), literals, ">=", bound))
        return end + 1

    def _weighted_literals(self, at: int) -> tuple[list[int], list[int], int]:
        weights, literals = [], []
        while (mark := self.marks[at]) not in _RELATIONS:
            self.source.stop.check()
            if mark == END:
                raise self._unexpected(at, "a weight")
            word, _, literal = (mark or str(self.numbers[at])).partition("*")
            if (weight := whole_number(word)) is None:
                raise self._error(integer_expected(word, "a weight"), at)
            weights.append(weight)
            literals.append(self._literal(literal, at))
            at += 1
        return weights, literals, at

    def _row(self, weights: list[int], literals: list[int], at: int) -> int:
        relation, bound = _RELATIONS[str(self.marks[at])], self._number(at + 1, "the bound")
        self.formula.rows.append(Row(weights, literals, relation, bound))
        # Some writers end a bound like a clause. On a later line, 0 is the empty clause.
        has_zero = self.numbers[at + 2] == 0 and self.marks[at + 2] is None
        return at + 2 + (has_zero and self._shares_line(at + 2))

    def _shares_line(self, at: int) -> bool:
        """Tell whether a word is on the same line as the word before it."""
        return self.places.line_of(at - 1) == self.places.line_of(at)

    def _closing_zero(self, at: int) -> int:
        end = self.numbers.index(0, at)
        if self.marks[end] is not None and not self._lacks_only_zero(at, end):
            raise self._unexpected(end, "a literal")
        return end

    def _lacks_only_zero(self, at: int, end: int) -> bool:
        """Tell whether the file ends after these literals, and the header expects no more."""
        if self.marks[end] != END or at == end or self.map.is_present:
            return False
        if is_last := self.declared[1:] == [self._found() + 1]:
            self.source.warn("the last constraint has no closing 0; is the file cut?")
        return is_last

    def _number(self, at: int, meaning: str) -> int:
        if (mark := self.marks[at]) is None:
            return self.numbers[at]
        if (number := whole_number(mark)) is None:
            raise self._unexpected(at, meaning)
        return number

    def _literal(self, text: str, at: int) -> int:
        """Read the literal in a word such as ``x1`` or ``2*1``."""
        if not is_integer(text):
            raise self._error(integer_expected(text, "a literal"), at)
        if not int(text):
            raise self._error(f"{quoted(str(self.marks[at]))} has the literal 0", at)
        return int(text)

    def _unexpected(self, at: int, meaning: str, remedy: str | None = None) -> FormatError:
        if mark := self.marks[at]:
            return self._error(
                integer_expected(mark, meaning) + (f"; {remedy}" if remedy else ""), at
            )
        cause = "the file ends inside this constraint; if it is not cut, add the last 0 or bound"
        return self._error(cause, self.start)

    def _error(self, cause: str, at: int) -> FormatError:
        return self.source.error(cause, self.places.line_of(at))

    def _count_variables(self) -> None:
        formula, stop = self.formula, self.source.stop
        steps = map(chain.from_iterable, in_steps(formula.literal_lists(stop), stop))
        formula.variables = max([0, *formula.names, *(max(map(abs, s), default=0) for s in steps)])
        if formula.variables > MAX_VARIABLES:
            places = (at for at, x in enumerate(self.numbers) if abs(x) == formula.variables)
            self.source.line = next(map(self.places.line_of, places), 0)
            self.source.check_variables(formula.variables)

    def _compare_shown_with_header(self) -> None:
        if not self.shown_count:
            return
        if self.formula.shown is None:  # As CNF, the weights of WCNF would pass for literals.
            cause = "the header's third number counts shown variables, but there is no 'c p show'"
            raise self.source.error(f"{cause}; if it is a top weight, write 'p wcnf'")
        if (found := len(set(self.formula.shown))) != self.shown_count:
            self.source.warn_of_header("shown variables", self.shown_count, found)

    def _look_for_variable_zero(self) -> None:
        """Trust a line with several constraints only if the header's count bears it out."""
        if self.declared[1:] == [self._found()]:
            return
        blocks = map(_without_comments, self.source.blocks())
        if line := line_with_inner_zero(blocks, has_weights=self.formula.format == "wcnf"):
            doubt = "a 0 ends a constraint in the middle of this line"
            self.source.warn(f"{doubt}; if that 0 is a variable, number them from 1", line)

    def _found(self) -> int:
        formula = self.formula
        return len(formula.clauses) + len(formula.rows) + len(formula.xors) + len(self.soft)

    def _compare_with_header(self) -> None:
        found = self._found()
        if not self.declared:
            if self.map.is_present:
                raise self.source.error("this exported file is cut before its header")
            # WCNF needs no header, but a file without even a comment is more likely a mishap.
            if not found and (self.formula.format != "wcnf" or not self.source.text.strip()):
                cause = "the file has no header and no constraint; an empty formula is 'p cnf 0 0'"
                raise self.source.error(cause)
            return
        variables, constraints = self.declared
        if self.map.is_present and found < constraints:
            raise self.source.error(f"this exported file is cut: it had {constraints} clauses")
        if found != constraints:
            self.source.warn_of_header("constraints", constraints, found)
        if self.formula.variables > variables:
            self.source.warn_of_header("variables", variables, self.formula.variables)
        elif not self.map.is_present:  # A map itself says which variables are the model's.
            self.formula.declared = variables
        self.formula.variables = max(self.formula.variables, variables)
