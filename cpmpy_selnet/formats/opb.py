"""The reader for OPB, the format of the pseudo-Boolean competitions, in its looser dialects too."""

import re
from collections.abc import Iterator

from .formula import Formula, Objective, Row
from .source import Source, quoted

_TOKEN = re.compile(
    r"""(?P<number>[0-9]+(?:[.,][0-9]*)?)
      | (?P<relation>[<>=!≤≥]+)
      | (?P<name>(?:[^\W\d]|[$@])(?:[^\s;:*+~<>=!≤≥\x00-\x1f-]|-(?=\w))*)
      | (?P<symbol>\S)""",
    re.VERBOSE,
)
_HEADER_COUNT = re.compile(r"#(variable|constraint)=\s*([0-9]{1,99})")
_RELATIONS = {r: r for r in ("<=", "<", ">=", ">", "==", "!=")} | {"=": "==", "≤": "<=", "≥": ">="}
_SENSES = {"min": True, "minimize": True, "minimise": True}
_SENSES |= {"max": False, "maximize": False, "maximise": False}


def read_opb(source: Source) -> Formula:
    return _Reader(source).read()


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.formula = Formula("opb")
        self.ids: dict[str, int] = {}
        self.hyphenated: dict[str, int] = {}  # such names, and the line of each
        self.declared: dict[str, int] = {}
        self.tokens = self._tokens()
        self.kind = self.text = ""
        self.is_spaced = False  # whether white space stands before the token
        self.is_label = False  # whether a colon follows it
        self.started_at = 0

    def read(self) -> Formula:
        while self._advance():
            self._statement()
        for name, line in self.hyphenated.items():
            if name.partition("-")[0] in self.ids:
                raise self._ambiguous(name, line)
        formula = self.formula
        if not (formula.rows or formula.objective or self.declared):
            raise self.source.error("the file has no header, objective or constraint")
        formula.names = {variable: name for name, variable in self.ids.items()}
        formula.variables = len(self.ids)
        found = {"variable": len(self.ids), "constraint": len(formula.rows)}
        for thing, declared in self.declared.items():
            if declared != found[thing]:
                self.source.warn_of_header(f"{thing}s", declared, found[thing])
        return formula

    def _tokens(self) -> Iterator[tuple[str, str, bool, bool]]:
        for line in self.source:
            if line[0] == "*":
                self._comment(line)
                continue
            matches = list(_TOKEN.finditer(line))
            texts = ["", *(match[0] for match in matches), ""]
            for before, match, after in zip(texts, matches, texts[2:], strict=False):
                if match[0] == "*" and before == ";":  # a comment after a constraint
                    break
                is_spaced = not before or line[match.start() - 1].isspace()
                yield match.lastgroup or "", match[0], is_spaced, after == ":"

    def _comment(self, line: str) -> None:
        if not self.declared and not self.ids:
            self.declared = {thing: int(count) for thing, count in _HEADER_COUNT.findall(line)}
            self.source.check_variables(self.declared.get("variable", 0))

    def _advance(self) -> bool:
        token = next(self.tokens, None)
        if token is None and self.started_at:
            raise self.source.error("the file ends before this statement's ';'", self.started_at)
        if token:
            self.kind, self.text, self.is_spaced, self.is_label = token
        return token is not None

    def _statement(self) -> None:
        self.started_at = self.source.line
        minimize = None
        while self.is_label or self.text[0] == "@":
            if self.text.lower() == "soft":
                raise self.source.error("soft constraints (the WBO format) are not supported")
            minimize = _SENSES.get(self.text.lower(), minimize)
            if self.is_label:
                self._advance()
            self._advance()
        weights, literals = self._terms()
        if minimize is not None:
            if self.formula.objective:
                raise self.source.error("the file has a second objective")
            terms = [(weight, [x]) for weight, x in zip(weights, literals, strict=True)]
            self.formula.objective = Objective(minimize, 0, terms)
        elif literals or self.text != ";":
            self.formula.rows.append(Row(weights, literals, *self._right_side()))
        if self.text != ";":
            raise self._expected("';'")
        self.started_at = 0

    def _terms(self) -> tuple[list[int], list[int]]:
        weights: list[int] = []
        literals: list[int] = []
        while self.kind != "relation" and self.text != ";":
            if literals and (self.kind == "name" or self.text in "~*"):
                raise self.source.error(
                    f"{quoted(self.text)} follows a variable: products of variables are not "
                    "supported, and terms need a sign or a coefficient between them"
                )
            weight, stands_apart = self._sign(), False
            if self.kind == "number":
                weight *= self.source.integer(self.text, "a coefficient")
                self._advance()
                stands_apart = self.is_spaced
                if self.text == "*":
                    self._advance()
            weights.append(weight)
            literals.append(self._literal(stands_apart))
        return weights, literals

    def _literal(self, after_spaced_coefficient: bool) -> int:
        sign = 1
        while self.text == "~":
            sign = -sign
            self._advance()
        if self.kind != "name":
            raise self._expected("a variable")
        if "-" in self.text:
            if not after_spaced_coefficient:
                raise self._ambiguous(self.text, self.source.line)
            self.hyphenated.setdefault(self.text, self.source.line)
        literal = sign * self.ids.setdefault(self.text, len(self.ids) + 1)
        self._advance()
        return literal

    def _right_side(self) -> tuple[str, int]:
        if self.text not in _RELATIONS:
            raise self._expected("a relation such as '>='")
        relation = _RELATIONS[self.text]
        self._advance()
        bound = self._sign() * self.source.integer(self.text, "the bound")
        self._advance()
        return relation, bound

    def _sign(self) -> int:
        sign = 1
        while self.text in ("+", "-"):
            sign = sign if self.text == "+" else -sign
            self._advance()
        return sign

    def _expected(self, what: str) -> Exception:
        return self.source.error(f"expected {what}, found {quoted(self.text)}")

    def _ambiguous(self, name: str, line: int) -> Exception:
        cause = f"{quoted(name)} could be one name or a difference; put spaces around a minus sign"
        return self.source.error(cause, line)
