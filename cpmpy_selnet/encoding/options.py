"""The keywords that every encoding entry point takes."""

import operator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..networks.catalogue import BY_KEYWORD

PLANNED = "auto"
NETWORKS = (*BY_KEYWORD, PLANNED)
KEYWORDS = ("network", "full_encoding", "fuse", "max_clauses")


class TooManyClausesError(ValueError):
    """A constraint would need more clauses than ``max_clauses`` allows."""


def integer(name: str, value: Any) -> int:
    """``value`` as a Python integer, or an error that names the argument."""
    if not isinstance(value, bool) and hasattr(value, "__index__") and np.ndim(value) == 0:
        return operator.index(value)
    raise TypeError(f"{name} must be an integer, got {value!r}")


def check_flag(name: str, value: Any) -> None:
    """Raise an error that names the argument, unless ``value`` is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")


@dataclass(frozen=True)
class Options:
    """The user's choices for an encoding, checked, as one value."""

    network: str = "pw_hbit"
    full_encoding: bool = False
    fuse: bool = True
    max_clauses: int = 100_000_000  # More would not fit in the memory of most machines.
    is_pinned: bool = False  # This says whether the user has named the network.

    def __post_init__(self) -> None:
        if not isinstance(self.network, str) or self.network not in NETWORKS:
            raise ValueError(f"unknown network {self.network!r}: choose from {', '.join(NETWORKS)}")
        check_flag("full_encoding", self.full_encoding)
        check_flag("fuse", self.fuse)
        if integer("max_clauses", self.max_clauses) < 1:
            raise ValueError(f"max_clauses must be positive, got {self.max_clauses}")

    def updated(self, keywords: dict[str, Any]) -> "Options":
        """These options, changed by a user's keywords."""
        if not keywords:
            return self
        for name in keywords:
            if name not in KEYWORDS:
                raise TypeError(f"unknown keyword {name!r}: the options are {', '.join(KEYWORDS)}")
        return replace(self, **keywords, is_pinned=self.is_pinned or "network" in keywords)

    @property
    def keywords(self) -> dict[str, Any]:
        """The options as a user would give them."""
        return {name: getattr(self, name) for name in KEYWORDS}

    @property
    def chosen(self) -> dict[str, Any]:
        """The keywords from which these options can be made again."""
        return {k: v for k, v in self.keywords.items() if k != "network" or self.is_pinned}

    @property
    def limit_is_chosen(self) -> bool:
        """Whether the user has set ``max_clauses``."""
        return self.max_clauses != Options.max_clauses

    @property
    def allow_reencoding(self) -> bool:
        """The planned networks are larger, so they might break a limit that the first ones keep."""
        return not (self.is_pinned or self.limit_is_chosen)

    def check_size(self, clauses: int, inputs: int, estimated: bool = False) -> None:
        """Raise if one constraint on so many ``inputs`` has more clauses than are allowed."""
        if clauses > self.max_clauses:
            raise TooManyClausesError(
                f"a constraint on {inputs:,} literals needs {'over ' * estimated}{clauses:,} "
                f"clauses, and max_clauses is {self.max_clauses:,}"
            )
