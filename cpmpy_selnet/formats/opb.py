"""The reader for OPB and WBO, the formats of the pseudo-Boolean competitions, and looser kin."""

import re
from collections.abc import Iterator
from itertools import chain

from .formula import Formula, Objective, Row, Term
from .source import FormatError, Places, Source, is_integer, not_an_integer, quoted
from .steps import each

_ASIDE = re.compile(r"[\n;][^\S\n]*(\*.*)")
_TOKEN = re.compile(
    r"""(?P<number>[0-9]+(?:[.,][0-9]*)?)
      | (?P<relation>[<>=!≤≥]+)
      | (?P<name>(?:[^\W\d]|[$@])(?:[^\s;:*+~<>=!≤≥\x00-\x1f-]|-(?=\w))*)
      | (?P<symbol>\S)""",
    re.VERBOSE,
)
_PLAIN_LITERAL = re.compile(r"(~?)([A-Za-z_][\w\[\],.]*)")
_NUMBERED = re.compile(r"x([1-9][0-9]{0,8})")
_DIGITS = re.compile(r"[0-9]+")
_HEADER_COUNT = re.compile(r"#(variable|constraint)=\s*([0-9]{1,99})")
_RELATIONS = {r: r for r in ("<=", "<", ">=", ">", "==", "!=")} | {"=": "==", "≤": "<=", "≥": ">="}
_SENSES = {"min": True, "minimize": True, "minimise": True}
_SENSES |= {"max": False, "maximize": False, "maximise": False}
_MAX_UNUSED = 1_000_000  # so that a header alone cannot fill the memory with names
_MAX_PLAIN = 100_000  # words that can be read without a look at the stop


def read_opb(source: Source, format: str) -> Formula:
    return _Reader(source, format).read()


def _words(text: str) -> list[str]:
    return text.replace(";", " ; ").split()


class _Integers(dict[str, int]):
    """Few coefficients differ, so each is checked only once."""

    def __missing__(self, word: str) -> int:
        if not is_integer(word):
            raise ValueError
        return self.setdefault(word, int(word))


class _Literals(dict[str, int]):
    """The literal of a word such as ``~x1``. Variables are numbered as they come."""

    def __init__(self) -> None:
        self.ids: dict[str, int] = {}

    def variable(self, name: str) -> int:
        return self.ids.setdefault(name, len(self.ids) + 1)

    def __missing__(self, word: str) -> int:
        if not (match := _PLAIN_LITERAL.fullmatch(word)):
            raise ValueError
        self[word] = literal = self.variable(match[2]) * (-1 if match[1] else 1)
        return literal


class _Reader:
    """Takes a plain linear statement in one piece, and any other statement token by token."""

    def __init__(self, source: Source, format: str) -> None:
        self.source = source
        self.formula = Formula(format)
        self.literals = _Literals()
        self.integers = _Integers()
        self.hyphenated: dict[str, int] = {}  # such names, and the place of each
        self.declared: dict[str, int] = {}
        self.soft = Objective()
        self.has_soft_line = False
        self.places = Places(_words)
        self.start = self.place = 0  # among all words: of the statement, and of the token
        self.tokens: Iterator[tuple[str, str, int, bool]] = iter(())
        self.kind = self.text = ""
        self.is_label = False  # whether a colon follows the token

    def read(self) -> Formula:
        words: list[str] = []  # those since the last ";"
        for passage in self.source.passages(_ASIDE, self._comment):
            self.places.add(self.start + len(words), self.source.line, passage)
            new, at = _words(passage), 0
            for _ in range(passage.count(";")):
                end = new.index(";", at) + 1
                words += new[at:end]
                if not self._plain_statement(words):
                    self._statement(words)
                self.start, words, at = self.start + len(words), [], end
            words += new[at:]
        if words:
            self._statement(words)
        return self._finished()

    def _comment(self, line: str) -> None:
        if not self.declared and not self.literals.ids:
            self.declared = {thing: int(count) for thing, count in _HEADER_COUNT.findall(line)}
            self.source.check_variables(self.declared.get("variable", 0))

    def _plain_statement(self, words: list[str]) -> bool:
        """``+1 x1 -2 x2 >= 1 ;`` or ``min: +1 x1 -2 x2 ;``, with just those spaces."""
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
            pass
        return False

    def _tokens(self, words: list[str]) -> Iterator[tuple[str, str, int, bool]]:
        """Each token's kind, text and place, and whether it is a label."""
        last = None
        for place, word in enumerate(each(words, self.source.stop), self.start):
            for match in _TOKEN.finditer(word):
                if last:
                    yield *last, match[0] == ":"
                last = match.lastgroup or "", match[0], place
        if last:
            yield *last, False

    def _advance(self) -> None:
        if (token := next(self.tokens, None)) is None:
            cause = "the file ends before this statement's ';'; if it is not cut, add that"
            raise self._error(cause, self.start)
        self.kind, self.text, self.place, self.is_label = token

    def _statement(self, words: list[str]) -> None:
        self.tokens = self._tokens(words)
        self._advance()
        label = self._labels()
        if label == "soft":
            self._soft_line()
        elif label:
            self._objective(_SENSES[label])
        elif self.text == "[":
            cost = self._cost()
            self._labels()
            self.soft.soft_rows.append((cost, self._row()))
        elif self.text != ";":
            self.formula.rows.append(self._row())
        if self.text != ";":
            raise self._expected("';'")

    def _labels(self) -> str | None:
        """Pass the labels, and return the one that has a meaning."""
        label = None
        while self.is_label or self.text[0] == "@":
            if self.text.lower() in ("soft", *_SENSES):
                label = self.text.lower()
            if self.is_label:
                self._advance()
            self._advance()
        return label

    def _soft_line(self) -> None:
        if self.has_soft_line:
            raise self._error("the file has a second 'soft:' line; keep one", self.start)
        self.has_soft_line = True
        if self.text != ";":
            self.soft.top = self._signed("the top cost")

    def _objective(self, minimize: bool) -> None:
        terms = self._terms()
        if self.formula.objective:
            raise self._error("the file has a second objective; keep one", self.place)
        self.formula.objective = Objective(minimize, 0, terms)

    def _cost(self) -> int:
        self._advance()
        if (cost := self._signed("a cost")) < 0:
            raise self._error(f"the cost {cost} is negative; reward the opposite", self.place)
        if self.text != "]":
            raise self._expected("']'")
        self._advance()
        return cost

    def _row(self) -> Row:
        terms = self._terms()
        if self.text not in _RELATIONS:
            raise self._expected("a relation such as '>='")
        relation = _RELATIONS[self.text]
        self._advance()
        weights = [weight for weight, factors in terms if len(factors) == 1]
        literals = [factors[0] for _, factors in terms if len(factors) == 1]
        products = [term for term in terms if len(term[1]) > 1]
        return Row(weights, literals, relation, self._signed("the bound"), products or ())

    def _terms(self) -> list[Term]:
        terms = []
        while self.kind != "relation" and self.text != ";":
            is_bare = self.kind == "name" or self.text == "~"
            weight, stands_apart = self._sign(), False
            if self.kind == "number":
                place = self.place
                weight *= self._signed("a coefficient")
                stands_apart = self.place > place
                if self.text == "*":
                    self._advance()
            factors = [self._literal(stands_apart)]
            while self.kind == "name" or self.text in ("~", "*"):
                if self.text == "*":
                    self._advance()
                elif is_bare:
                    raise self._error(
                        f"{quoted(self.text)} follows a variable: put '+' between the terms of a "
                        "sum, or a coefficient before a product",
                        self.place,
                    )
                factors.append(self._literal(stands_apart))
            terms.append((weight, factors))
        return terms

    def _literal(self, after_spaced_coefficient: bool) -> int:
        sign = 1
        while self.text == "~":
            sign = -sign
            self._advance()
        if self.kind != "name":
            raise self._expected("a variable")
        if "-" in self.text:
            if not after_spaced_coefficient:
                raise self._ambiguous(self.text, self.place)
            self.hyphenated.setdefault(self.text, self.place)
        literal = sign * self.literals.variable(self.text)
        self._advance()
        return literal

    def _signed(self, meaning: str) -> int:
        sign, word = self._sign(), self.text
        if not is_integer(word):
            raise self._error(not_an_integer(word, meaning), self.place)
        self._advance()
        return sign * int(word)

    def _sign(self) -> int:
        sign = 1
        while self.text in ("+", "-"):
            sign = sign if self.text == "+" else -sign
            self._advance()
        return sign

    def _finished(self) -> Formula:
        formula, ids = self.formula, self.literals.ids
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
        self._renumber(self._names_in_order())
        constraints = len(formula.rows) + len(self.soft.soft_rows)
        found = {"variable": formula.variables, "constraint": constraints}
        for thing, declared in self.declared.items():
            if declared != found[thing]:
                self.source.warn_of_header(f"{thing}s", declared, found[thing])
        return formula

    def _names_in_order(self) -> list[str]:
        """``x2`` before ``x10``. A header that counts N declares ``x1`` to ``xN``, used or not."""
        names, stop = list(self.literals.ids), self.source.stop
        numbers = [int(m[1]) for m in map(_NUMBERED.fullmatch, each(names, stop)) if m]
        if len(numbers) < len(names):
            keys = [_DIGITS.sub(lambda m: m[0].zfill(20), name) for name in each(names, stop)]
            return [name for _, name in sorted(zip(keys, names, strict=True))]
        declared = self.declared.get("variable", 0)
        is_declared = max(numbers, default=0) <= declared <= len(names) + _MAX_UNUSED
        return [
            f"x{n}" for n in each(range(1, declared + 1) if is_declared else sorted(numbers), stop)
        ]

    def _renumber(self, names: list[str]) -> None:
        formula, ids, stop = self.formula, self.literals.ids, self.source.stop
        table = [0] * (2 * len(ids) + 1)  # a negative literal reads it backwards
        for number, name in enumerate(each(names, stop), 1):
            formula.names[number] = name
            if name in ids:
                table[ids[name]], table[-ids[name]] = number, -number
        formula.variables = len(names)
        terms = list(formula.objective.terms if formula.objective else ())
        for row in chain(each(formula.rows, stop), (r for _, r in each(self.soft.soft_rows, stop))):
            row.literals[:] = map(table.__getitem__, row.literals)
            terms += row.products
        for _, factors in each(terms, stop):
            factors[:] = map(table.__getitem__, factors)

    def _error(self, cause: str, place: int) -> FormatError:
        return self.source.error(cause, self.places.line_of(place))

    def _expected(self, what: str) -> FormatError:
        return self._error(f"expected {what}, found {quoted(self.text)}", self.place)

    def _ambiguous(self, name: str, place: int) -> FormatError:
        cause = f"{quoted(name)} could be one name or a difference; put spaces around a minus sign"
        return self._error(cause, place)
