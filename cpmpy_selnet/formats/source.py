"""From a file as people have it to numbered lines of text, and errors that point into it."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from pathlib import PurePath
from typing import Any

MAX_BYTES = 256 * 2**20
MAX_VARIABLES = 20_000_000

_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class FormatError(ValueError):
    """A file cannot be read. The message has the file, the line and the cause."""


class Source:
    """A file's text. The path ``-`` is standard input."""

    def __init__(self, path: str | os.PathLike[str], max_bytes: int) -> None:
        self.name = "<stdin>" if path == "-" else os.fspath(path)
        suffixes = [suffix.lower() for suffix in PurePath(self.name).suffixes]
        self.extension = next((s for s in suffixes[::-1] if s not in (".gz", ".bz2", ".xz")), "")
        self.line = 0
        self._max_bytes = max_bytes
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            data = self._read(file)
        data = self._as_utf8(self._unpacked(data)).removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
        self._data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")

    def __iter__(self) -> Iterator[str]:
        """The lines that are not blank, stripped. ``line`` is the number of the current one."""
        for number, raw in enumerate(io.BytesIO(self._data), 1):
            try:
                text = raw.decode().strip()
            except UnicodeDecodeError:
                text = raw.decode("latin-1").strip()
            if text:
                self.line = number
                yield text

    def error(self, cause: str, line: int | None = None) -> FormatError:
        line = line or self.line
        return FormatError(f"{self.name}:{line}: {cause}" if line else f"{self.name}: {cause}")

    def integer(self, word: str, meaning: str) -> int:
        digits = word[1:] if word[:1] in ("+", "-") else word
        if not (digits.isascii() and digits.isdigit() and len(digits) <= 1000):
            raise self.error(f"expected an integer as {meaning}, found {quoted(word)}")
        return int(word)

    def check_variables(self, count: int) -> None:
        if count > MAX_VARIABLES:
            raise self.error(f"{count:,} variables are past the limit of {MAX_VARIABLES:,}")

    def warn_of_header(self, things: str, declared: int, found: int) -> None:
        message = f"{self.name}: the header declares {declared} {things}, but the file has {found}"
        warnings.warn(message, stacklevel=7)

    def _read(self, file: Any) -> bytes:
        data = io.BytesIO()
        while chunk := file.read(2**20):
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

    def _as_utf8(self, data: bytes) -> bytes:
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
        if encoding is None and data[:2].count(0) == 1:  # UTF-16 without its mark
            encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
        try:
            return data.decode(encoding).encode() if encoding else data
        except UnicodeError:
            raise self.error(f"the file is cut, or is not the {encoding} it starts as") from None


def quoted(word: str) -> str:
    return repr(word if len(word) <= 40 else word[:40] + "...")
