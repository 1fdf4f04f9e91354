"""The grammar of OPB and WBO: objectives, constraints, soft constraints and reifications."""

import re

from ...encoding.normal import OPPOSITE
from ...support.stopping import each
from ..counting import FOR_COUNTER, read_counting
from ..formula import Formula, Objective, Row, Term
from ..numerals import quoted, whole_number
from ..source import FormatError, Source
from .names import QUOTED_NAME, Names, as_one_word
from .tokens import Tokens, split_words

_HEADER = re.compile(r"\*.*#(?:variable|constraint)=.*")
_XOR = re.compile(r"\* *xor(?: +~?x[0-9]+)+ +[01]\b.*")  # This is a constraint to LinPB.
_ASIDE = re.compile(rf"\n[^\S\n]*({_HEADER.pattern}|{_XOR.pattern}|\*{FOR_COUNTER})", re.MULTILINE)
_COMMENT_LINE = re.compile(r"\n[^\S\n]*[*%].*")
_TRAILING_COMMENT = re.compile(r";[^\S\n]*[*%].*")
_COMMENT_OR_NAME = re.compile(f"{_TRAILING_COMMENT.pattern}|({QUOTED_NAME})")
_DIGITS_AND_EXPONENT = re.compile(r"[0-9]+[eE].*")
_TURN = re.compile(r"[<>=!]+|;")
_HEADER_COUNT = re.compile(r"#(variable|constraint)=\s*([0-9]{1,99})")
_RELATIONS = {r: r for r in ("<=", "<", ">=", ">", "==", "!=")} | {"=": "=="}
_ARROWS = ("==>", "<==", "<==>")
_SENSES = {"min": True, "minimize": True, "minimise": True}
_SENSES |= {"max": False, "maximize": False, "maximise": False}
_MAX_PLAIN = 100_000  # This many words can be read without checking the stop.


def read_opb(source: Source, format: str) -> Formula:
    """Read an OPB or WBO file, or raise a ``FormatError`` that names the line."""
    return _StatementReader(source, format).read()


def _without_comments(text: str) -> str:
    """Also make one word of each name in quotes, in which nothing starts a comment."""
    text = _COMMENT_LINE.sub("\n", text)
    if '"' not in text:  # The simpler pattern is far quicker.
        return _TRAILING_COMMENT.sub(";", text)
    return _COMMENT_OR_NAME.sub(lambda found: as_one_word(found[1]) if found[1] else ";", text)


class _Integers(dict[str, int]):
    """Gives the value of a word. Few coefficients differ, so each is read only once."""

    def __missing__(self, word: str) -> int:
        if (number := whole_number(word)) is None:
            raise ValueError
        return self.setdefault(word, number)


class _StatementReader(Tokens):
    """Takes a plain linear statement in one piece, and any other statement token by token."""

    def __init__(self, source: Source, format: str) -> None:
        super().__init__(source)
        self.formula = Formula(format)
        self.literals = Names()
        self.integers = _Integers()
        self.hyphenated: dict[str, int] = {}  # It has the place of each name with a hyphen.
        self.declared: dict[str, int] = {}
        self.counter_lines: dict[int, str] = {}
        self.preserved: list[int] | None = None
        self.xor_line = 0
        self.soft = Objective()
        self.has_soft_line = False
        self.extra_rows = 0  # A statement with an arrow may make more than one row.
        self.has_semicolon = self.follows_open_objective = False

    def read(self) -> Formula:
        words: list[str] = []  # These are the words since the last ";".
        for passage in self.source.passages(_ASIDE, self._aside, _without_comments):
            self.places.add(self.start + len(words), self.source.line, passage)
            new, at = split_words(passage), 0
            for _ in range(passage.count(";")):
                end = new.index(";", at) + 1
                words += new[at:end]
                after, self.has_semicolon = self.start + len(words), True
                if not self._plain_statement(words):
                    self._statements(words)
                self.start, words, at = after, [], end
            words += new[at:]
        self._statements(words)
        return self._finished()

    def _aside(self, line: str) -> None:
        """Read a comment that has a meaning."""
        if _XOR.match(line):
            self.xor_line = self.xor_line or self.source.line
        elif not _HEADER.match(line):
            self.counter_lines[self.source.line] = line
        elif not self.declared and not self.literals.ids:
            self.declared = {thing: int(count) for thing, count in _HEADER_COUNT.findall(line)}
            self.source.check_variables(self.declared.get("variable", 0))

    def _plain_statement(self, words: list[str]) -> bool:
        """Read a statement if it is spelled like ``+1 x1 -2 x2 >= 1 ;`` or ``min: +1 x1 ;``."""
        integer, literal = self.integers.__getitem__, self.literals.__getitem__
        try:
            if 3 <= len(words) <= _MAX_PLAIN and len(words) % 2 and words[-3] in _RELATIONS:
                weights, bound = list(map(integer, words[:-3:2])), integer(words[-2])
                literals = list(map(literal, words[1:-3:2]))
                self.formula.rows.append(Row(weights, literals, _RELATIONS[words[-3]], bound))
                return True
            if words[0] == "min:" and len(words) % 2 == 0 and not self.formula.objective:
                pairs = zip(each(words[1:-1:2], self.source.stop), words[2:-1:2], strict=True)
                self.formula.objective = Objective(
                    terms=[(integer(w), [literal(x)]) for w, x in pairs]
                )
                return True
        except ValueError:
            pass  # A word is not plain, so the tokens will read it or say what is wrong.
        return False

    def _statements(self, words: list[str]) -> None:
        """Read the words up to one ";". They may hold earlier statements that lack theirs."""
        first = self.start
        self._start_on(words)
        while self.ahead:
            self.start, self.last_line = self.ahead[2], 0
            turns = (_TURN.search(words[at]) for at in range(self.start - first, len(words)))
            self._statement(next((turn[0] for turn in turns if turn), ""))

    def _statement(self, turn: str) -> None:
        """Read one statement. ``turn`` is the next relation, arrow or ";", and tells its kind."""
        self.text = ""
        self._advance()
        label = self._labels(turn)
        if label == "soft":
            self._soft_line()
        elif label == "preserved":
            self._preserved()
        elif label:
            self._objective(_SENSES[label])
        elif self.text == "[":
            cost = self._cost()
            self._labels(turn)
            self.soft.soft_rows.append((cost, self._row()))
        elif turn in _ARROWS:
            self._reification()
        elif self.text != ";":
            self.formula.rows.append(self._row())
        if self.text != ";":
            raise self._expected("';'")
        self.follows_open_objective = label in _SENSES and self.kind == "line end"
        if self.kind == "line end" and not self.ahead:
            self._doubt_the_end()

    def _doubt_the_end(self) -> None:
        """Refuse or warn if the last statement, which has no ";", may have been cut short."""
        is_open = self.last_line == self.source.open_line
        if self.has_semicolon and (is_open or self.follows_open_objective):
            cause = "the file ends before this statement's ';'; if it is not cut, add that"
            raise self._error(cause, self.start)
        if is_open:
            self.source.warn("the last line has no ';' or line break; is the file cut?")

    def _labels(self, turn: str) -> str | None:
        """Skip the labels. If one is "soft", "preserved" or an objective's sense, return it."""
        label = None
        while (has_colon := self.ahead and self.ahead[1] == ":") or self.text[0] == "@":
            self.follows_open_objective = False
            # Before a constraint, "preserved" is a label like any other.
            is_list = self.text.lower() == "preserved" and turn in (";", "")
            if is_list or self.text.lower() in ("soft", *_SENSES):
                label = self.text.lower()
                self.last_line = 0 if turn == ";" else self.places.line_of(self.place)
            if has_colon:
                self._advance()
            self._advance()
        return label

    def _soft_line(self) -> None:
        if self.has_soft_line:
            raise self._error("the file has a second 'soft:' line; keep one", self.start)
        self.has_soft_line = True
        if self.text != ";":
            self.soft.top = self._signed("the top cost")

    def _preserved(self) -> None:
        """Read VeriPB's list of the variables that tell two solutions apart."""
        self.preserved = self.preserved or []
        while self.text != ";":
            self.preserved.append(abs(self._literal(True)))

    def _objective(self, minimize: bool) -> None:
        terms, constant = self._terms()
        if self.formula.objective:
            raise self._error("the file has a second objective; keep one", self.place)
        self.formula.objective = Objective(minimize, constant, terms)

    def _cost(self) -> int:
        self._advance()
        if (cost := self._signed("a cost")) < 0:
            raise self._error(f"the cost {cost} is negative; reward the opposite", self.place)
        if self.text != "]":
            raise self._expected("']'")
        self._advance()
        return cost

    def _reification(self) -> None:
        """Read VeriPB's ``a ~b ==> row``, ``a <== row`` and ``a <==> row``."""
        conditions = [self._literal(True)]
        while self.kind != "relation":
            conditions.append(self._literal(True))
        if (arrow := self.text) != "==>" and conditions[1:]:
            raise self._error(f"{quoted(arrow)} takes just one literal on its left", self.place)
        self._advance()
        row = self._row()
        rows = row.only_if(conditions) if arrow != "<==" else []
        if arrow != "==>":
            rows += row._replace(relation=OPPOSITE[row.relation]).only_if([-conditions[0]])
        self.formula.rows += rows
        self.extra_rows += len(rows) - 1

    def _row(self) -> Row:
        first = self.place
        terms, constant = self._terms()
        if self.text not in _RELATIONS:
            raise self._expected("a relation such as '>='")
        may_be_objective = self.follows_open_objective and first == self.start
        if may_be_objective and self.places.line_of(self.previous) > self.places.line_of(first):
            cause = "this line may belong to the objective or to a constraint; end the objective"
            raise self._error(f"{cause} with ';'", first)
        relation = _RELATIONS[self.text]
        self._advance()
        sign = self._sign()
        self.last_line = self.places.line_of(self.place)
        bound = sign * self._signed("the bound") - constant
        weights = [weight for weight, factors in terms if len(factors) == 1]
        literals = [factors[0] for _, factors in terms if len(factors) == 1]
        products = [term for term in terms if len(term[1]) > 1]
        return Row(weights, literals, relation, bound, products or ())

    def _terms(self) -> tuple[list[Term], int]:
        """Read a sum. Return its terms with variables, and the total of its constants."""
        terms, constant = [], 0
        while self.kind != "relation" and self.text != ";":
            # Without a coefficient, "a b" could be a sum, so a product has to be "a * b".
            needs_star = self.kind == "name" or self.text == "~"
            weight, stands_apart = self._sign(), False
            if self.kind == "number":
                place, number = self.place, self.text
                weight *= self._signed("a coefficient")
                self._check_exponent(number, place)
                if self.kind == "relation" or self.text in ("+", "-", ";"):
                    constant += weight
                    continue
                stands_apart = self.place > place
                if self.text == "*":
                    self._advance()
            factors = [self._literal(stands_apart)]
            while self.kind == "name" or self.text in ("~", "*"):
                if self.text == "*":
                    needs_star = True  # Otherwise "a * a remark" would be a product.
                    self._advance()
                elif needs_star:
                    raise self._error(
                        f"{quoted(self.text)} follows a variable: put '+' between the terms of a "
                        "sum, and write a product as '+1 a b' or 'a * b'",
                        self.place,
                    )
                factors.append(self._literal(stands_apart))
            terms.append((weight, factors))
        return terms, constant

    def _check_exponent(self, number: str, place: int) -> None:
        """``2e1`` is a number only before a variable. Elsewhere it may be 2 times ``e1``."""
        if _DIGITS_AND_EXPONENT.fullmatch(number) and self.kind != "name" and self.text != "~":
            cause = f"{quoted(number)} could be a number, or a coefficient and a variable"
            raise self._error(f"{cause}; write only digits, or put a space between them", place)

    def _literal(self, after_spaced_coefficient: bool) -> int:
        sign = 1
        while self.text == "~":
            sign = -sign
            self._advance()
        if self.kind != "name":
            raise self._expected("a variable")
        if "-" in self.text and self.text[0] != '"':
            if not after_spaced_coefficient:
                raise self._ambiguous(self.text, self.place)
            self.hyphenated.setdefault(self.text, self.place)
        literal = sign * self.literals.variable(self.text)
        self._advance()
        return literal

    def _finished(self) -> Formula:
        formula, ids = self.formula, self.literals.ids
        self.source.line = 0
        for name, place in self.hyphenated.items():
            if name.partition("-")[0] in ids:
                raise self._ambiguous(name, place)
        if self.has_soft_line or self.soft.soft_rows:
            if formula.objective:
                cause = "the file has soft constraints and an objective; make each term a soft one"
                raise self.source.error(cause)
            formula.format, formula.objective = "wbo", self.soft
        if not (formula.rows or formula.objective or self.declared):
            raise self.source.error("the file has no header, objective or constraint")
        self.literals.renumber(formula, self.declared.get("variable", 0), self.source.stop)
        self._read_counting()
        constraints = len(formula.rows) + len(self.soft.soft_rows)
        # A header may count an equivalence as one constraint or, as VeriPB does, as two.
        found = {
            "variable": [formula.variables],
            "constraint": [constraints - self.extra_rows, constraints],
        }
        for thing, declared in self.declared.items():
            if declared not in found[thing]:
                self.source.warn_of_header(f"{thing}s", declared, found[thing][0])
        return formula

    def _read_counting(self) -> None:
        if self.xor_line:
            doubt = "this XOR of LinPB and ApproxMC-PB is read as a comment, and so is any other"
            self.source.warn(f"{doubt}; write it with linear constraints", self.xor_line)
        if self.preserved is None and not self.counter_lines:
            return
        numbers = {name: x for x, name in self.formula.names.items()}
        if self.preserved is not None:
            names = list(self.literals.ids)
            self.formula.shown = [numbers[names[x - 1]] for x in self.preserved]
        read_counting(self.counter_lines, self.formula, self.source.warn, numbers)

    def _ambiguous(self, name: str, place: int) -> FormatError:
        cause = f"{quoted(name)} could be one name or a difference; put spaces around a minus sign"
        return self._error(cause, place)
