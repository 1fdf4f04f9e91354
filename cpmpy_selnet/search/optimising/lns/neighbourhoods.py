"""Which variables a move sets free, and how many of them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from random import Random
from typing import NamedTuple

from ...oracle import Oracle
from ..state import State, Turns
from .residual import Ints

GAIN_RATE, WORK_RATE = 0.15, 0.4  # The latest move has this part in each running mean.
LEAST_GAIN = 0.01  # Each kind is expected to gain this much, so none is given up for good.
# A region shrinks after a move that ran out of work, and grows after one that gained nothing.
# With these factors, it settles at a size where about a third of the moves run out.
SHRINK, GROW, GROW_FAST = 0.75, 1.15, 1.6
EASY = 0.1  # A move that takes less than this part of its allowance is too small.
LONG_SCOPES = 8  # A long scope is sampled, so that a region has room for so many of them.
DRAWS_A_VARIABLE = 4  # Drawing needs a limit, as a seed may have few variables in reach.


class Outline(NamedTuple):
    """The variables and constraints of a model as its author wrote them, before any encoding."""

    variables: Sequence[Sequence[int]]  # Each variable is spelled by some SAT variables.
    scopes: Sequence[Sequence[int]]  # Each constraint has some places in ``variables``.


class Kept(Enum):
    """Says which literals of the solution a move keeps, outside the region that it sets free."""

    ALL = "every value"
    TRUE = "what is chosen"
    FALSE = "what is left out"
    DECISIONS = "all but the variables that only say what is paid"


@dataclass
class Neighbourhood:
    """A kind of move, with the size that it has grown to and how it has fared of late."""

    kept: Kept
    strategy: Callable[[Oracle, State], Turns]  # It solves the subproblem.
    # These start as for a small, cheap and useful move, so that each kind is tried early.
    share: float = 0.05  # This part of the variables is in the region.
    gain: float = 0.5
    work: float = 2000

    @property
    def promise(self) -> float:
        """The gain that a unit of work is expected to bring."""
        return (self.gain + LEAST_GAIN) / self.work

    def learn(self, gain: float, work: float, strain: float) -> None:
        """Adapt to a move. ``strain`` is the part of its budget that the subproblem took."""
        self.gain += GAIN_RATE * (gain - self.gain)
        self.work += WORK_RATE * (work - self.work)
        if strain >= 1:
            self.share *= SHRINK
        elif gain < 1:
            self.share = min(self.share * (GROW_FAST if strain < EASY else GROW), 1)


class Regions:
    """Draws random regions: sets of variables that are linked by the constraints of a model."""

    def __init__(self, outline: Outline, random: Random) -> None:
        self._count = len(outline.variables)
        self._random = random
        self._scopes_of: dict[int, list[Sequence[int]]] = defaultdict(list)
        for scope in outline.scopes:
            for variable in scope if len(scope) > 1 else ():
                self._scopes_of[variable].append(scope)

    def draw(self, share: float, seeds: Ints) -> list[int]:
        """Return about this share of the outline's variables, by place, around one of the seeds."""
        size, choice = min(max(round(share * self._count), 2), self._count), self._random.choice
        region = [self._one_of(seeds)]
        seen = set(region)
        for _ in range(DRAWS_A_VARIABLE * size):
            scopes = self._scopes_of.get(choice(region))
            scope = choice(scopes) if scopes else [self._one_of(seeds)]
            if len(scope) > size // 2 + 1:
                scope = self._random.sample(scope, size // LONG_SCOPES + 1)
            region += [variable for variable in scope if variable not in seen]
            seen.update(scope)
            if len(region) >= size:
                break
        return region

    def _one_of(self, seeds: Ints) -> int:
        return int(seeds[self._random.randrange(len(seeds))])
