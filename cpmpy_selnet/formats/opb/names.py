"""The names of an OPB file's variables, and the numbers that they get."""

import re
from urllib.parse import quote, unquote

from ...support.stopping import Stop, each
from ..formula import Formula
from ..source import MAX_UNUSED

# A quote that touches a letter may be a part of a name, so it neither opens nor closes one.
QUOTED_NAME = r'(?<![\w"])"[^"\n]+"(?![\w"])'
_PLAIN_LITERAL = re.compile(rf"(~?)([A-Za-z_][\w\[\],.]*|{QUOTED_NAME})")
_SPECIAL = re.compile(r"[\s;<>=!%]")
_NUMBERED = re.compile(r"x([1-9][0-9]{0,8})")
_DIGITS = re.compile(r"[0-9]+")


def as_one_word(quoted_name: str) -> str:
    """Escape, as in a URL, the characters that would split a name or end its statement."""
    return _SPECIAL.sub(lambda special: quote(special[0]), quoted_name)


class Names(dict[str, int]):
    """Gives the literal for a word such as ``~x1``. Variables are numbered as they come."""

    def __init__(self) -> None:
        self.ids: dict[str, int] = {}

    def variable(self, word: str) -> int:
        """Return the number of a variable, which may be new, and whose name may be in quotes."""
        name = unquote(word[1:-1]) if word[0] == '"' else word
        return self.ids.setdefault(name, len(self.ids) + 1)

    def __missing__(self, word: str) -> int:
        if not (match := _PLAIN_LITERAL.fullmatch(word)):
            raise ValueError
        self[word] = literal = self.variable(match[2]) * (-1 if match[1] else 1)
        return literal

    def _in_order(self, declared: int, stop: Stop) -> list[str]:
        """Sort ``x2`` before ``x10``. A header that counts N adds the unused ``x1`` to ``xN``."""
        names = list(self.ids)
        numbers = [int(m[1]) for m in map(_NUMBERED.fullmatch, each(names, stop)) if m]
        if len(numbers) < len(names):
            keys = [_DIGITS.sub(lambda m: m[0].zfill(20), name) for name in each(names, stop)]
            return [name for _, name in sorted(zip(keys, names, strict=True))]
        is_declared = max(numbers, default=0) <= declared <= len(names) + MAX_UNUSED
        return [
            f"x{n}" for n in each(range(1, declared + 1) if is_declared else sorted(numbers), stop)
        ]

    def renumber(self, formula: Formula, declared: int, stop: Stop) -> None:
        """Number the formula's variables in the order of their names, and give it those names."""
        names, ids = self._in_order(declared, stop), self.ids
        table = [0] * (2 * len(ids) + 1)  # A negative literal indexes it from the end.
        for number, name in enumerate(each(names, stop), 1):
            if name in ids:
                table[ids[name]], table[-ids[name]] = number, -number
        formula.renumber(table.__getitem__, stop)
        formula.variables, formula.names = len(names), dict(enumerate(names, 1))
