"""A model, as far as a search has to know it."""

from collections.abc import Callable
from typing import Protocol

from ..encoding.encoder import Encoder
from ..encoding.normal import Cost
from ..encoding.options import Options
from ..support.stopping import Stop
from .optimising.lns.neighbourhoods import Outline


class Problem(Protocol):
    """What a CPMpy model and a file's formula both offer to a search."""

    revision: int  # This rises with each new constraint or objective.

    def post(self, options: Options, stop: Stop) -> Cost | None:
        """Give the encoder what it does not have yet. Returns the objective."""

    def own_variables(self) -> list[int]:
        """Return the SAT variables that spell the values of the model's variables."""

    def outline(self, stop: Stop) -> Outline:
        """Tell the neighbourhood search which variables occur together."""

    @property
    def new_encoder(self) -> Callable[..., Encoder]:
        """What makes an encoder for a second solver, which writes counts as the model's does."""
