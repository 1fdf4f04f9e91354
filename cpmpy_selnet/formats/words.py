"""The words of a DIMACS file as arrays, made without a Python step for each."""

import re
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.stopping import Stop
from .source import Places, is_integer

Array = NDArray[Any]
END = ""  # the mark after the last word
HARD = ord("h")

_WORD = re.compile(r"[<>=]+|[^\s<>=]+")
_INT32_DIGITS, _INT64_DIGITS = 9, 18
# A common mark is one byte, which is also its code. These two take bytes that ASCII leaves free.
_SHORTENED = {b"<=": b"\x80", b">=": b"\x81"}
_LETTERS = b"hkx<>=\x80\x81"
_CODES = np.array([byte * (byte in _LETTERS) for byte in range(256)], np.int32)


class Words:
    """A word that is no integer is a mark. It has a code other than 0, and 0 as its number.

    So one search for the number 0 finds where any run of literals ends.
    """

    def __init__(self, stop: Stop) -> None:
        self.count = 0
        self.places = Places(_WORD.findall)
        self._stop = stop
        self._parts: list[tuple[Array, Array]] = []
        self._marks: list[str | None] = [None, *map(chr, range(1, 128)), "<=", ">="]  # by code

    def add(self, passage: str, line: int) -> None:
        self.places.add(self.count, line, passage)
        self._parts.append(_common_words(passage) or self._any_words(passage))
        self.count += len(self._parts[-1][0])

    def _any_words(self, passage: str) -> tuple[Array, Array]:
        words = _WORD.findall(passage)
        numbers, codes = [0] * len(words), np.zeros(len(words), np.int32)
        for place, word in enumerate(words):
            if is_integer(word):
                numbers[place] = int(word)
            elif word == "h":
                codes[place] = HARD
            else:
                codes[place] = len(self._marks)
                self._marks.append(word)
        fits = max(map(abs, numbers)) < 2**63
        return np.array(numbers, np.int64 if fits else object), codes

    def window(self, start: int) -> tuple[Array, Array]:
        """The numbers and codes from ``start`` to the end of the next passage."""
        index, first = self.places.passage_of(start)
        numbers, codes = map(np.concatenate, zip(*self._parts[index : index + 2], strict=True))
        return numbers[start - first :], codes[start - first :]

    @cached_property
    def as_lists(self) -> tuple[list[int], list[str | None]]:
        """All the numbers, and the marks with None for an integer. Then ``END``, twice."""
        numbers: list[int] = []
        marks: list[str | None] = []
        by_code = np.array(self._marks, object)
        for some_numbers, codes in self._parts:
            self._stop.check()
            numbers += some_numbers.tolist()
            marks += by_code[codes].tolist()
        numbers += [0, 0]
        marks += [END, END]
        return numbers, marks


def _common_words(passage: str) -> tuple[Array, Array] | None:
    """None unless each word is a common mark, or an integer that surely fits 64 bits."""
    if not passage.isascii():
        return None
    text = f" {passage} ".encode()
    if b"=" in text:
        for relation, letter in _SHORTENED.items():
            text = text.replace(relation, letter)
    chars = np.frombuffer(text, np.uint8)
    is_space = (chars == ord(" ")) | (chars == ord("\n")) | (chars == ord("\t"))
    edges = np.flatnonzero(is_space[:-1] != is_space[1:])
    spaces, lasts = edges[::2].copy(), edges[1::2].copy()  # before each word, and at its end
    lengths, firsts = lasts - spaces, chars.take(spaces + 1)
    codes = _CODES.take(firsts)
    are_signed, are_marks = (firsts == ord("-")) & (lengths > 1), (codes != 0) & (lengths == 1)
    is_digit = (chars >= ord("0")) & (chars <= ord("9"))
    explained = sum(map(np.count_nonzero, (is_space, is_digit, are_signed, are_marks)))
    if explained < len(text) or (longest := lengths.max()) > _INT64_DIGITS:
        return None
    digits = (chars - ord("0")) * is_digit
    numbers: Array = np.zeros(len(lasts), np.int32 if longest <= _INT32_DIGITS else np.int64)
    for power in reversed(range(longest)):  # a shorter word reads its space as leading zeros
        numbers *= 10
        numbers += digits.take(np.maximum(lasts - power, spaces))
    numbers *= 1 - 2 * are_signed.view(np.int8)
    return numbers, codes


def slices(numbers: Array, starts: Array, ends: Array) -> list[list[int]]:
    """Those of one length are a matrix, which NumPy turns into lists far quicker than a loop."""
    lengths = ends - starts
    by_length: list[list[int]] = []
    for length in np.flatnonzero(np.bincount(lengths)):
        by_length += numbers.take(starts[lengths == length, None] + np.arange(length)).tolist()
    if not by_length or len(by_length[0]) == len(by_length[-1]):
        return by_length
    ranks = np.empty_like(lengths)
    ranks[lengths.argsort(kind="stable")] = np.arange(len(lengths))
    return list(map(by_length.__getitem__, ranks.tolist()))
