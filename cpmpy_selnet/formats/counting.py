"""The comments that speak to a model counter, which DIMACS and OPB share but for their first sign.

A counter counts over the *shown* variables, and multiplies the *weights* of a solution's literals.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from .formula import Formula

_NUMBER = r"[ \t]+[-+~]?x?[0-9.][-+0-9.e/]*"
# This matches such a comment after its "c" or "*", but no prose, nor a disabled header.
FOR_COUNTER = (
    r"[ \t]*(?i:t[ \t]+(?:[pw]*mc|amc)\b|must multiply by [0-9]|p[ \t]+(?:show|weight)\b"
    rf"|ind(?:{_NUMBER})+[ \t]*(?:$|c\b)"
    rf"|(?:p[ \t]+(?!\w*nf)[a-z]+|max|w|weights)(?:{_NUMBER}){{2,}}[ \t]*$).*"
)
_TYPE = re.compile(r"t ([pw]*)mc")
_SHOW = re.compile(r"(?:p show|ind)((?: x?[0-9]{1,99})+)")
_WEIGHT = re.compile(r"p weight ([-+~]?)x?([0-9]{1,99}) ([-+.0-9e/]+)(?: 0)?")


def read_counting(
    comments: Mapping[int, str],
    formula: Formula,
    warn: Callable[[str, int], None],
    numbers: Mapping[str, int] | None = None,
) -> None:
    """Give the formula what these comments say, which are keyed by their lines.

    A comment's 7 is the variable 7, or with ``numbers`` the one called x7. A variable that the
    formula lacks is left out, or it would become an auxiliary one.
    """

    def variable(digits: str) -> int:
        if numbers is not None:
            return numbers.get(f"x{digits}", 0)
        return int(digits) if int(digits) <= formula.variables else 0

    types = {}
    for line, comment in comments.items():
        text = " ".join(comment[1:].lower().split())
        if show := _SHOW.fullmatch(text):
            words = [word for word in show[1].replace("x", "").split() if int(word)]
            if lacking := [word for word in words if not variable(word)]:
                warn(f"there is no variable {lacking[-1]} to count over", line)
            formula.shown = formula.shown or []
            formula.shown += filter(None, map(variable, words))
        elif (weight := _WEIGHT.fullmatch(text)) and (x := variable(weight[2])):
            formula.literal_weights.append((-x if weight[1] in ("-", "~") else x, weight[3]))
        elif stated := _TYPE.fullmatch(text):
            types[comment] = stated[1]
        else:
            formula.unread_comments.append(comment)
    # Counters differ on whether such a type overrules the other lines, and an export has its own.
    needed = set("p" * _is_projected(formula) + "w" * bool(formula.literal_weights))
    formula.unread_comments += [line for line, kind in types.items() if needed - set(kind)]


def changes_the_count(formula: Formula) -> bool:
    """Tell whether a counter is asked for anything but the number of the model's solutions."""
    return _is_projected(formula) or bool(formula.literal_weights or formula.unread_comments)


def _is_projected(formula: Formula) -> bool:
    if formula.shown is None:
        return False
    own = {*formula.names, *(abs(x) for integer in formula.integers for x in integer.literals)}
    return set(formula.shown) != own if own else len(set(formula.shown)) < formula.variables


def type_line(weights: Sequence[tuple[int, str]]) -> bytes:
    """Spell the line without which some counters ignore the shown variables and the weights."""
    return b"c t pwmc\n" if weights else b"c t pmc\n"


def counting_lines(shown: Iterable[int], weights: Sequence[tuple[int, str]]) -> bytes:
    """Spell the shown variables and the weights, as the model counting competition does."""
    lines = [" ".join(["c p show", *map(str, sorted(set(shown)))])]
    lines += [f"c p weight {literal} {weight}" for literal, weight in weights]
    return "".join(f"{line} 0\n" for line in lines).encode()
