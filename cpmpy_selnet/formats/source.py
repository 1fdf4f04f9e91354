"""From a file as people have it to numbered lines of text, and errors that point into it."""

import bz2
import gzip
import io
import json
import lzma
import os
import re
import sys
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from itertools import accumulate
from typing import Any

from ..support.files import StrPath, check_is_path, format_suffix
from ..support.stopping import Stop
from .numerals import integer_expected, whole_number
from .spelling import respelled

# These limits keep a small or damaged file from taking all the memory or time.
MAX_BYTES = 256 * 2**20
MAX_VARIABLES = 20_000_000
MAX_UNUSED = 1_000_000  # A header may declare this many variables that the file does not use.
BLOCK = 2**16  # The stop is checked after this many characters.

_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
    b"]\0": lzma.open,  # The older .lzma has no signature, but its usual settings start like this.
}
# These are not read. Each has a signature at some offset.
_ARCHIVES = {
    "zip": (0, b"PK\3\4"),
    "zstd": (0, b"\x28\xb5\x2f\xfd"),
    "7z": (0, b"7z\xbc\xaf"),
    "tar": (256, b"\0ustar"),
}
_SPACE = re.compile(r"\s")


class FormatError(ValueError):
    """A file cannot be read. The message has the file, the line and the cause."""


class Source:
    """Holds a file's text, unpacked and decoded. The path ``-`` is standard input."""

    def __init__(self, path: StrPath, max_bytes: int, stop: Stop | None = None) -> None:
        check_is_path(path)
        self.name = "<stdin>" if path == "-" else os.fspath(path)
        self.extension = format_suffix(path)
        self.line = 0
        self.stop = stop or Stop()
        self.warnings: list[str] = []
        self._max_bytes = max_bytes
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            data = self._read(file)
        self._data = self._unpacked(data)
        self._refuse_archive(self._data)

    @property
    def text(self) -> str:
        return "".join(self._whole_lines())

    @property
    def open_line(self) -> int:
        """The number of the last line, which no line break ends and which may be empty."""
        return sum(lines.count("\n") for lines in self._whole_lines()) + 1

    def blocks(self) -> Iterator[str]:
        """Yield some whole lines at a time. Each starts with a line break, for patterns to find."""
        return ("\n" + lines.removesuffix("\n") for lines in self._whole_lines())

    def passages(
        self,
        aside: re.Pattern[str],
        read_aside: Callable[[str], Any],
        without_comments: Callable[[str], str],
    ) -> Iterator[str]:
        """Yield the text in short pieces of whole words, and keep ``line`` at each one's start.

        ``aside`` matches a line break and a special line, such as a header, which is its group.
        That line goes to ``read_aside`` instead. If that returns True, the text ends there.
        """
        for block in self.blocks():
            for index, piece in enumerate(aside.split(block)):
                if index % 2 == 0:
                    yield from self._in_short(without_comments(piece))
                    continue
                self.line += 1
                if read_aside(piece.strip()):
                    return

    def _in_short(self, text: str) -> Iterator[str]:
        start = 0
        while start < len(text):
            space = _SPACE.search(text, start + BLOCK)
            passage = text[start : space.start() if space else None]
            if not passage.isspace():
                self.stop.check()
                yield passage
            self.line += passage.count("\n")
            start += len(passage)

    def error(self, cause: str, line: int | None = None) -> FormatError:
        """Make the error for this cause, at the given line (0 is none) or else the current one."""
        return FormatError(self._located(cause, self.line if line is None else line))

    def warn(self, doubt: str, line: int = 0) -> None:
        """Keep a warning, which the user gets only if the file turns out to be readable."""
        self.warnings.append(self._located(doubt, line))

    def integer(self, word: str, meaning: str) -> int:
        """Read a word as an integer, or refuse the file."""
        if (number := whole_number(word)) is None:
            raise self.error(integer_expected(word, meaning))
        return number

    def check_variables(self, count: int) -> None:
        """Refuse the file if this many variables are past the limit."""
        if count > MAX_VARIABLES:
            raise self.error(f"{count:,} variables are past the limit of {MAX_VARIABLES:,}")

    def warn_of_header(self, things: str, declared: int, found: int) -> None:
        self.warn(f"the header declares {declared} {things}, but the file has {found}")

    def _located(self, message: str, line: int) -> str:
        return f"{self.name}:{line}: {message}" if line else f"{self.name}: {message}"

    def _read(self, file: Any) -> bytes:
        data = io.BytesIO()
        while chunk := file.read(4 * BLOCK):
            self.stop.check()
            data.write(chunk)
            if data.tell() > self._max_bytes:
                raise self.error(
                    f"the file is, or unpacks to, more than the limit of {self._max_bytes:,} "
                    "bytes; max_bytes (--max-bytes) raises it"
                )
        return data.getvalue()

    def _unpacked(self, data: bytes) -> bytes:
        for magic, unpack in _UNPACKERS.items():
            if data.startswith(magic):
                try:
                    with unpack(io.BytesIO(data)) as file:
                        return self._read(file)
                except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                    raise self.error(f"the compressed data is cut or damaged: {error}") from None
        return data

    def _refuse_archive(self, data: bytes) -> None:
        for packer, (offset, magic) in _ARCHIVES.items():
            if data.startswith(magic, offset):
                remedy = "unpack it, or pack one file as gz, bz2 or xz"
                raise self.error(f"this is a {packer} archive; {remedy}")

    def _whole_lines(self) -> Iterator[str]:
        # Like JSON, our formats start with an ASCII character, so the same rule tells the encoding.
        encoding = json.detect_encoding(self._data)
        file = io.TextIOWrapper(io.BytesIO(self._data), encoding, "surrogateescape")
        try:
            while lines := file.read(BLOCK) + file.readline():
                self.stop.check()
                yield respelled(lines.rstrip("\x1a"))  # DOS ends a file with this character.
        except UnicodeError:
            raise self.error(f"the file is cut, or is not the {encoding} it starts as", 0) from None


def decoded(output: bytes) -> str:
    """Return the text of a program's output, whatever bytes it has."""
    return respelled(output.decode(errors="surrogateescape"))


class Places:
    """Finds the line of a word from its place among all words, which is seldom needed."""

    def __init__(self, split: Callable[[str], list[str]]) -> None:
        self._split = split
        self._passages: list[tuple[int, int, str]] = []
        self._line_ends: dict[int, list[int]] = {}  # Only the latest passage's are kept.

    def add(self, first_place: int, first_line: int, passage: str) -> None:
        self._passages.append((first_place, first_line, passage))

    def line_of(self, place: int) -> int:
        first, line, passage = self._passages[bisect_left(self._passages, (place + 1,)) - 1]
        if first not in self._line_ends:
            lengths = map(len, map(self._split, passage.split("\n")))
            self._line_ends = {first: list(accumulate(lengths))}
        return line + bisect_right(self._line_ends[first], place - first)
