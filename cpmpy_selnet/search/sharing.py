"""``strategy="auto"``: the strategies take turns, and the one that pays gets more of the work."""

from collections.abc import Callable
from dataclasses import dataclass

from ..encoding.options import TooManyClausesError
from .bounds import strengthening
from .calls import Calls
from .cores import core_guided
from .improvement import improving
from .neighbourhoods import Outline
from .state import State, Steps

BONUS = 4  # a strategy that has just moved a bound gets this many times its usual share
MEMORY = 400_000  # work without success, after which half of the bonus is gone


@dataclass
class Player:
    steps: Steps
    share: float
    due: float = 0  # the player with the least goes next
    can_prove: bool = True
    idle: float = 0  # work since it last moved a bound


def shared(calls: Calls, state: State, outline: Callable[[], Outline]) -> Steps:
    # The other two start once the cores have had about the work that these will take to set up.
    formula = 20_000 + calls.oracle.clause_count
    objective = 5_000 + 50 * len(state.penalties.literals)
    players = [
        Player(core_guided(calls, state), 1),
        Player(improving(calls, state, outline), 0.5, formula, can_prove=False),
        Player(strengthening(calls, state), 0.25, objective),
    ]
    while players:
        player = min(players, key=lambda player: player.due)
        start, bounds = calls.work, (state.lower, state.upper)
        try:
            next(player.steps)
        except StopIteration:
            players.remove(player)
        except TooManyClausesError:
            players.remove(player)
            if not any(player.can_prove for player in players):
                raise
        work = calls.work - start + 1
        player.due += work / (player.share * (1 + (BONUS - 1) * MEMORY / (MEMORY + player.idle)))
        player.idle = player.idle + work if bounds == (state.lower, state.upper) else 0
        yield
