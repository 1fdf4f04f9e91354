"""The words of a DIMACS file, as two lists of one length: numbers and marks.

A word that is no integer is a mark, and has 0 as its number. An integer has None as its mark. So
one search for the number 0 finds where any list of literals ends.
"""

import re

import numpy as np

from .numerals import is_integer

WORD = re.compile(r"[<>=]+|[^\s<>=]+")
Words = tuple[list[int], list[str | None]]

_COMMON_MARKS = np.array([None, "h", "k", "x", "<=", ">="])
_CODED = 10**18  # NumPy reads a common mark as this number plus its place in the list.
_SHAPES = bytes.maketrans(b"123456789", b"000000000")


def words_of(passage: str) -> Words:
    """Return the number and the mark of each word in a passage."""
    if common := _common_words(passage):
        return common
    words = WORD.findall(passage)
    marks = [None if is_integer(word) else word for word in words]
    return [0 if mark else int(word) for word, mark in zip(words, marks, strict=True)], marks


def _common_words(passage: str) -> Words | None:
    """Let NumPy read the passage, if it has only common marks and integers of up to 18 digits."""
    text = f" {passage} ".replace("\n", " ").replace("\t", " ").encode()
    if b"0" * 19 in text.translate(_SHAPES):
        return None
    for code, mark in enumerate(_COMMON_MARKS[1:], _CODED + 1):
        if ord(mark[0]) in text:
            text = text.replace(f" {mark} ".encode(), b" %d " % code)
    shape = text.translate(_SHAPES)
    # Besides digits and spaces, there may only be minus signs that start a number.
    if len(shape.translate(None, b"0 ")) != shape.count(b" -0"):
        return None
    numbers = np.fromstring(text, np.int64, sep=" ")
    codes = np.maximum(numbers - _CODED, 0)
    return np.where(codes, 0, numbers).tolist(), _COMMON_MARKS[codes].tolist()
