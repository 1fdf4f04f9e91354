"""Characters that stand for others, in text that has been pasted or saved by an old editor."""

import re

# Python keeps a byte that is not UTF-8 as a surrogate, whose low half is the byte in Latin-1.
_KEPT_BYTE = re.compile("[\udc80-\udcff]")
# Documents and web pages have these in place of ASCII. 0x96 and 0x97 are the dashes of Windows.
_PASTED = (
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d\x96\x97", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\xad", "")  # These are invisible.
    | {"\uff0b": "+", "\u2217": "*", "\u223c": "~", "\u02dc": "~", "\uff1b": ";", "\uff1d": "="}
    | {"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "⇒": "==>", "⇐": "<==", "⇔": "<==>"}
)
# A name in quotes is matched whole, so that it stays as it is.
_ANY_PASTED = re.compile("|".join([r'"[^"\n]*"', *_PASTED]))


def respelled(text: str) -> str:
    """Return the text with the characters that its writer meant."""
    if text.isascii():
        return text
    text = _KEPT_BYTE.sub(lambda byte: chr(ord(byte[0]) & 0xFF), text)
    return _ANY_PASTED.sub(lambda sign: _PASTED.get(sign[0], sign[0]), text)
