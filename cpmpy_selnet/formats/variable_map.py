"""The comments by which an exported file names the user's variables and objective."""

import json
from collections.abc import Iterable

from .formula import Formula, MappedInteger
from .source import Source

SIGNATURE = "c cpmpy_selnet map "
VERSION = 1


def map_lines(
    booleans: dict[str, int],
    integers: Iterable[MappedInteger],
    objective: tuple[bool, int] | None = None,
) -> bytes:
    """Spell the map. ``objective`` is whether to minimise, and its value where the cost is 0."""
    lines = [f"{SIGNATURE}{VERSION}"]
    lines += [f"c bool {json.dumps(name)} {variable}" for name, variable in booleans.items()]
    for x in integers:
        terms = "".join(f" {w}*{literal}" for w, literal in zip(x.weights, x.literals, strict=True))
        lines.append(f"c int {json.dumps(x.name)} {x.lb} {x.ub} {x.offset}{terms}")
    if objective:
        minimize, offset = objective
        lines.append(f"c objective {'min +1' if minimize else 'max -1'} {offset}")
    return "".join(f"{line}\n" for line in lines).encode()


class MapReader:
    """Reads the comments of a DIMACS file. Without the signature they are only comments."""

    def __init__(self, source: Source, formula: Formula) -> None:
        self.is_present = False
        self.objective = (True, 0)
        self._source = source
        self._formula = formula
        self._names: set[str] = set()

    def read(self, comment: str) -> None:
        _, kind, rest = [*comment.split(maxsplit=2), "", ""][:3]
        if (words := " ".join(comment.split(maxsplit=4))).startswith(SIGNATURE):
            version = self._source.integer(words.removeprefix(SIGNATURE), "the map's version")
            if version != VERSION:
                raise self._source.error(f"map version {version} needs a newer cpmpy_selnet")
            self.is_present = True
        elif self.is_present and kind in ("bool", "int", "objective"):
            try:
                self._entry(kind, rest)
            except ValueError:
                raise self._source.error(f"this '{kind}' line of the map is damaged") from None

    def _entry(self, kind: str, text: str) -> None:
        if kind == "objective":
            sense, sign, offset = text.split()
            _require((sense, sign) in (("min", "+1"), ("max", "-1")))
            self.objective = (sense == "min", int(offset))
            return
        _require(text.startswith('"'))
        name, end = json.JSONDecoder().raw_decode(text)
        _require(name not in self._names)
        self._names.add(name)
        if kind == "bool":
            variable = self._literal(text[end:])
            _require(variable > 0 and variable not in self._formula.names)
            self._formula.names[variable] = name
        else:
            words = text[end:].split()
            lb, ub, constant = map(int, words[:3])
            terms = [word.split("*") for word in words[3:]]
            weights, literals = [int(w) for w, _ in terms], [self._literal(x) for _, x in terms]
            _require(lb <= ub)
            self._formula.integers.append(MappedInteger(name, lb, ub, constant, weights, literals))

    def _literal(self, word: str) -> int:
        literal = int(word)
        _require(literal != 0)
        return literal


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError
