"""Comparator networks as data, and their size formulas. Nothing here knows about SAT."""

from . import sizes
from .catalogue import bit_sel, oe_sel, oe_sort, pw_bit_sel, pw_hbit_sel, pw_sel
from .network import Network

__all__ = [
    "Network",
    "bit_sel",
    "oe_sel",
    "oe_sort",
    "pw_bit_sel",
    "pw_hbit_sel",
    "pw_sel",
    "sizes",
]
