"""``read_formula``: telling a file's format, and calling its reader."""

import re
import warnings

from ..encoding.options import integer
from ..encoding.sink import collector_paused
from ..support.files import StrPath
from ..support.stopping import Stop
from .dimacs import DIALECTS, HEADERS, read_dimacs
from .foreign import refuse_by_name
from .formula import Formula
from .opb.statements import read_opb
from .source import MAX_BYTES, FormatError, Source
from .variable_map import SIGNATURE

_PSEUDO_BOOLEAN = ("opb", "wbo")
FORMATS = (*_PSEUDO_BOOLEAN, *DIALECTS)
_ALIASES = {name: name for name in FORMATS} | HEADERS | {"cnfp": "cnf+", "dimacs": "cnf"}
# CPMpy's writer states the format in a comment, and by default writes no header.
_STATED_FORMAT = re.compile(r"c +Format: '(w?cnf)'")
# Any line but an ordinary comment may tell the format.
_TELLING_LINE = re.compile(rf"\n[^\S\n]*((?:{SIGNATURE}|{_STATED_FORMAT.pattern}|(?![cC]\s)\S).*)")
_LIKE_OPB = re.compile(r"^\*|;|^(min|max|soft):|^[-+]?[0-9]+ +~?[a-z_].*[<>=]")


def read_formula(
    path: StrPath, format: str | None = None, max_bytes: int = MAX_BYTES, stop: Stop | None = None
) -> Formula:
    """Read a file of any format. Raises ``FormatError``, or ``Stopped`` once ``stop`` is due."""
    if format is not None and not (isinstance(format, str) and format.lower() in _ALIASES):
        raise ValueError(f"unknown format {format!r}: choose from {', '.join(FORMATS)}")
    if integer("max_bytes", max_bytes) < 1:
        raise ValueError(f"max_bytes must be positive, got {max_bytes}")
    source = Source(path, max_bytes, stop)
    is_guessed = format is None and source.extension[1:] not in _ALIASES
    try:
        format = _ALIASES[format.lower()] if format else _detect_format(source)
        with collector_paused():
            formula = (read_opb if format in _PSEUDO_BOOLEAN else read_dimacs)(source, format)
    except FormatError as error:
        refuse_by_name(source, may_be_lp=format not in DIALECTS)
        if is_guessed and format == "opb":  # One semicolon is enough for that guess.
            raise FormatError(f"{error} (read as OPB, but it may be no problem file)") from None
        raise
    for warning in source.warnings:
        warnings.warn(warning, stacklevel=3)  # This blames the caller of ``load``.
    return formula


def _detect_format(source: Source) -> str:
    by_extension = _ALIASES.get(source.extension[1:])
    if by_extension in _PSEUDO_BOOLEAN:
        return by_extension
    found = (match for block in source.blocks() for match in _TELLING_LINE.finditer(block))
    for line in (str(match[1]) for match in found):
        first, second, *_ = [*line[:200].lower().split(maxsplit=2), ""]
        if line.startswith(SIGNATURE):
            by_extension = None  # An exported file may have been given either extension.
        elif stated := _STATED_FORMAT.match(line):
            by_extension = stated[1]
        elif first == "p" and second in HEADERS:
            return (by_extension or second) if second == "cnf" else HEADERS[second]
        elif first != "c" and not by_extension and _LIKE_OPB.search(line.partition(" c ")[0]):
            return "opb"
        elif first == "h":
            return "wcnf"
        elif first[0] != "c" and by_extension:
            break
    if by_extension is None:
        cause = "cannot tell the format, so this may be no problem file"
        raise source.error(f"{cause}; if it is one, give its format: {', '.join(FORMATS)}")
    return by_extension
