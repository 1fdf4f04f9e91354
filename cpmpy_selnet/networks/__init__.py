"""Comparator networks as data, and their size formulas. Nothing here knows about SAT.

A selection network moves the k largest of its n inputs to the front, in order.

>>> pw_hbit_sel(5, 2).apply([3, 9, 1, 7, 5])[:2]
[9, 7]

Start at ``selection.py``, which follows the paper's definitions and builds on the sorters and
mergers of ``classic.py``. ``catalogue.py`` names each construction, and returns it as a
``Network``. ``sizes.py`` counts the comparators without building them.
"""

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
