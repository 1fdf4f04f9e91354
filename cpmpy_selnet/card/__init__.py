"""Counts and weighted sums as clauses, for a program that is written on PySAT.

Start at ``bounds.py``: ``atmost``, ``atleast`` and ``equals`` encode one bound, by way of
``writing.py``. ``Counter``, in ``counter.py``, serves many bounds on one sum. On these rest the
stand-ins for PySAT's classes: ``CardEnc`` and ``PBEnc`` in ``encoders.py``, and ``ITotalizer`` in
``totalizer.py``. ``arguments.py`` checks what users give.

Each call writes its clauses at once, and knows nothing of the rest of the formula.
"""

from .arguments import checked_literals
from .bounds import atleast, atmost, equals
from .counter import Counter
from .encoders import CardEnc, PBEnc
from .totalizer import ITotalizer

__all__ = [
    "CardEnc",
    "Counter",
    "ITotalizer",
    "PBEnc",
    "atleast",
    "atmost",
    "checked_literals",
    "equals",
]
