"""The tokens of an OPB statement, one at a time, and errors that point at them."""

import re
from collections.abc import Iterator

from ...support.stopping import each
from ..numerals import integer_expected, quoted, whole_number
from ..source import FormatError, Places, Source
from .names import QUOTED_NAME

_TOKEN = re.compile(
    rf"""(?P<number>[0-9]+(?:[.,][0-9]*)?(?:[eE][-+]?[0-9]+(?![\w.\[]))?)
      | (?P<relation>[<>=!]+)
      | (?P<name>{QUOTED_NAME}|(?:[^\W\d]|[$@])(?:[^\s;:*+~<>=!"\x00-\x1f-]|-(?=\w))*)
      | (?P<symbol>\S)""",
    re.VERBOSE,
)


def split_words(text: str) -> list[str]:
    """Split the text at its spaces, with each ";" as a word of its own."""
    return text.replace(";", " ; ").split()


class Tokens:
    """Holds the current token's ``kind``, ``text`` and ``place``, and the token ``ahead``.

    A *place* is the index of a word among all the words of the file. One word may hold several
    tokens. Once a statement's ``last_line`` is known, the end of that line counts as a ";".
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.places = Places(split_words)
        self.start = self.place = 0  # The current statement starts at ``start``.
        self.tokens: Iterator[tuple[str, str, int]] = iter(())
        self.ahead: tuple[str, str, int] | None = None
        self.kind = self.text = ""
        self.previous = 0  # This is the place of the token before.
        self.last_line = 0

    def _start_on(self, words: list[str]) -> None:
        self.tokens = (
            (match.lastgroup or "", match[0], place)
            for place, word in enumerate(each(words, self.source.stop), self.start)
            for match in _TOKEN.finditer(word)
        )
        self.ahead = next(self.tokens, None)

    def _advance(self) -> None:
        self.previous = self.place
        if self.ahead and not (
            self.last_line and self.places.line_of(self.ahead[2]) > self.last_line
        ):
            self.kind, self.text, self.place = self.ahead
            self.ahead = next(self.tokens, None)
        elif self.last_line and self.text != ";":
            self.kind, self.text = "line end", ";"
        else:
            cause = "the file ends inside this statement; if it is not cut, complete it with a ';'"
            raise self._error(cause, self.start)

    def _signed(self, meaning: str) -> int:
        sign, word = self._sign(), self.text
        if (number := whole_number(word)) is None:
            raise self._error(integer_expected(word, meaning), self.place)
        self._advance()
        return sign * number

    def _sign(self) -> int:
        sign = 1
        while self.text in ("+", "-"):
            sign = sign if self.text == "+" else -sign
            self._advance()
        return sign

    def _error(self, cause: str, place: int) -> FormatError:
        return self.source.error(cause, self.places.line_of(place))

    def _expected(self, what: str) -> FormatError:
        found = "the end of the line" if self.kind == "line end" else quoted(self.text)
        return self._error(f"expected {what}, found {found}", self.place)
