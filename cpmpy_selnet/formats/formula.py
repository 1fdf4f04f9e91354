"""What the readers make of a file, over integer literals."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Row(NamedTuple):
    """``sum(weights * literals) ~ bound``."""

    weights: list[int]
    literals: list[int]
    relation: str
    bound: int


class Integer(NamedTuple):
    """An integer variable that equals ``offset + sum(weights * literals)``."""

    name: str
    lb: int
    ub: int
    offset: int
    weights: list[int]
    literals: list[int]


@dataclass
class Objective:
    """``offset``, plus the weight of each term whose literals are all true."""

    minimize: bool = True
    offset: int = 0
    terms: list[tuple[int, list[int]]] = field(default_factory=list)


@dataclass
class Formula:
    format: str
    variables: int = 0
    names: dict[int, str] = field(default_factory=dict)
    clauses: list[list[int]] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    integers: list[Integer] = field(default_factory=list)
    objective: Objective | None = None
