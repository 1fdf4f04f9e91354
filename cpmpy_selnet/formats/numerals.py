"""The numbers in a file, and what to say of a word that is none."""

import re
from decimal import Decimal

MAX_DIGITS = 1000  # Python takes quadratic time to read a longer number.

_DECIMAL = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,9})?")
_PERHAPS_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def is_integer(word: str) -> bool:
    """Tell whether a word is a signed decimal integer of at most ``MAX_DIGITS`` digits."""
    digits = word[1:] if word[:1] in ("+", "-") else word
    return digits.isascii() and digits.isdigit() and len(digits) <= MAX_DIGITS


def whole_number(word: str) -> int | None:
    """Return the exact value of a word such as ``2``, ``2.0`` or ``1e+3``, if that is whole."""
    if is_integer(word):
        return int(word)
    if not _DECIMAL.fullmatch(word) or _is_too_long(word) or _PERHAPS_THOUSANDS.fullmatch(word):
        return None
    number = Decimal(word)
    return whole if (whole := int(number)) == number else None


def integer_expected(word: str, meaning: str) -> str:
    """Word the complaint that ``word`` is no integer, where one with this meaning belongs."""
    complaint = f"expected an integer as {meaning}, found {quoted(word)}"
    if _PERHAPS_THOUSANDS.fullmatch(word):
        return f"{complaint}, which may have a fraction or thousands; write only its digits"
    if not _DECIMAL.fullmatch(word.replace(",", ".")):
        return complaint
    if _is_too_long(word.replace(",", ".")):
        return f"{meaning} is past the limit of {MAX_DIGITS:,} digits: {quoted(word)}"
    if whole_number(word.replace(",", ".")) is None:
        return f"{complaint}; scale the numbers so that they are whole"
    return f"{complaint}; write only its digits"


def quoted(word: str) -> str:
    """Quote a word of the file for a message, shortened if it is long."""
    return repr(word if len(word) <= 40 else word[:40] + "...")


def _is_too_long(decimal: str) -> bool:
    return len(decimal.lstrip("+-")) > MAX_DIGITS or Decimal(decimal).adjusted() >= MAX_DIGITS
