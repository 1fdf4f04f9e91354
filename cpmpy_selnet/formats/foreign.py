"""The formats and dialects that we do not read, each known by a line that only it has."""

import re

from .numerals import quoted
from .source import FormatError, Source

_LIST = r"(?: +-?[0-9]+)+ +0 *$"
_DECIMAL = r"-?[0-9.][-+0-9.e/]*"
_MODEL = "write the problem as OPB, or as a CPMpy model"
_SHOW = "write the header 'p cnf', and the variables to count over as 'c p show 1 2 0'"
_WEIGHT = "write each literal's weight as a comment, such as 'c p weight 1 0.25 0'"
# Each has a pattern for the start of a line, its name, and the remedy.
_DIALECTS = [
    (
        rf"w +[-~]?x?[0-9]+ +{_DECIMAL}(?: +0)? *;? *$|p +wpcnf ",
        "a weighted model counter's format, such as Cachet's",
        f"{_WEIGHT}, or in OPB '* p weight 1 0.25 0'",
    ),
    (rf"p +pcnf |vp{_LIST}", "PCNF, for projected model counting", _SHOW),
    (
        r"p +inccnf\b",
        "incremental CNF",
        "write the header 'p cnf', and each assumption as a clause",
    ),
    (rf"[ae]{_LIST}|r +{_DECIMAL}{_LIST}", "QDIMACS or its kin", "leave the quantifiers out"),
    (r"p +gcnf |\{[0-9]+\} ", "group CNF", "write the header 'p cnf', and leave the groups out"),
    (r"[bdg](?: +-?[0-9]+){2}", "a conditional count of KNF or CryptoMiniSat", _MODEL),
    (rf"o[0-9]+ +[0-9]+{_LIST}", "MCNF, with several objectives", "keep one, as WCNF"),
    (r"p +dnf ", "DNF", _MODEL),
    (r"p +sate?x? ", "DIMACS's format for nested formulas", _MODEL),
    (r"p +(?:edges?|col|tw|sp) ", "a DIMACS graph", _MODEL),
    (r"explain:[^<>=\n]*;", "Sat4j's list of variables to explain", "leave that line out"),
    (r"a[ai]g(?: [0-9]+){5}", "an AIGER circuit", _MODEL),
    (r"\((?:set-logic|set-info|declare-fun|declare-const) ", "SMT-LIB", _MODEL),
    (r"(?:var|array) .*: *\w+.*;|solve +satisfy", "MiniZinc or FlatZinc", _MODEL),
    (r"<\?xml|<instance\b", "XML, such as XCSP3", _MODEL),
    (r"ROWS *$", "MPS", _MODEL),
    (
        r"import +[a-z_]|from +[\w.]+ +import |def +\w+\(",
        "a Python program, which is no problem file",
        "run it with Python, and save a model with write_dimacs",
    ),
]
_ANY_DIALECT = re.compile(
    r"\n *(?:" + "|".join(f"((?:{start}).*)" for start, *_ in _DIALECTS) + ")", re.MULTILINE
)
# This finds a comment, a declaration or a heading of lp_solve's or CPLEX's format.
_LIKE_LP = re.compile(
    r"(?:^|;)[^\S\n]*((?:/[*/]|\\).*|(?:int|bin|sec|sin|free)\s+[a-z_][^;:<>=]{0,9999};"
    r"|(?:(?:max|min)(?:imi[sz]e|imum)?|subject to|such that|st|s\.t\.)[^\S\n]*$)",
    re.MULTILINE | re.IGNORECASE,
)


def refuse_by_name(source: Source, may_be_lp: bool) -> None:
    """Raise a ``FormatError`` that names the file's dialect, if it is one that we know.

    Call this only after reading has failed, as valid OPB may have any word as a name.
    """
    lines = 0
    for block in source.blocks():
        if match := _ANY_DIALECT.search(block.replace("\t", " ")):
            place = match.lastindex or 0
            _, name, remedy = _DIALECTS[place - 1]
            line = lines + block.count("\n", 0, match.start()) + 1
            raise _refusal(source, line, match[place], name, remedy) from None
        if may_be_lp and (match := _LIKE_LP.search(block)):
            name = "the LP format of lp_solve or CPLEX, and not OPB"
            raise _refusal(source, 0, match[1], name, _MODEL) from None
        lines += block.count("\n")


def _refusal(source: Source, line: int, text: str, name: str, remedy: str) -> FormatError:
    return source.error(f"with {quoted(text.strip())}, this looks like {name}; {remedy}", line)
