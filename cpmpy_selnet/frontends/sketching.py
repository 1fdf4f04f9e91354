"""Encoding as much of a model as a fixed effort allows. The clauses follow from the model."""

from collections import defaultdict
from collections.abc import Container
from contextlib import suppress
from typing import NamedTuple

from cpmpy.exceptions import NotSupportedError

from ..encoding.encoder import Encoder
from ..encoding.options import Options
from ..search.hard.boosting import flush_for_cores
from ..support.stopping import Stop, Stopped
from .compiler import Compiler
from .expressions.intake import accepted
from .expressions.reading import contents_of
from .internals import Constraints

# Work is counted and not timed, so that a run repeats itself. Its unit is about a microsecond.
WORK = 500_000
BONUS = 200  # Each plain constraint on Booleans brings so much more, since those are all cheap.
STEP = 30  # A step also takes one for each variable of its constraint, as it may sum over them.
SAT_VARIABLE = 10  # This stands for the clauses too, which are written later.


class _Tier(NamedTuple):
    """Constraints are encoded in the order of these."""

    has_globals: bool
    is_far: bool
    size: int  # This is the number of variables, rounded up to a power of two.


def sketch(constraints: Constraints, near: Container[str], encoder: Encoder) -> None:
    """Encode the simplest constraints first, and first of all those on the ``near`` variables.

    Whatever cannot be encoded, or comes too late, is left out.
    """
    tiers, allowance = defaultdict[_Tier, Constraints](list), _Allowance(encoder)
    for constraint in constraints:
        contents = contents_of([constraint])
        if not contents.oddities and _is_accepted(constraint):
            is_far = not any(name in near for name in contents.variables)
            size = 1 << len(contents.variables).bit_length()
            tiers[_Tier(not contents.is_plain, is_far, size)].append(constraint)
            if contents.is_plain and all(x.is_bool() for x in contents.variables.values()):
                allowance.left += BONUS
    compiler = Compiler(encoder)
    with suppress(Stopped):
        for tier in sorted(tiers):
            allowance.step = STEP + tier.size
            compiler.add(tiers[tier])
            compiler.post(Options(), allowance)
    flush_for_cores(encoder, Stop())


def _is_accepted(constraint: object) -> bool:
    try:
        accepted([constraint])
    except (NotSupportedError, ValueError):  # The second is for numbers too large to divide.
        return False
    return True


class _Allowance(Stop):
    """Due once the work is used up. The translation asks it after every step."""

    def __init__(self, encoder: Encoder) -> None:
        super().__init__()
        self.left, self.step, self._outbox = WORK, STEP, encoder.outbox

    @property
    def is_due(self) -> bool:
        self.left -= self.step
        return self.left < SAT_VARIABLE * self._outbox.variables
