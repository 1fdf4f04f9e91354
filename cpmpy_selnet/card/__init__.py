"""Cardinality constraints for PySAT users, in the manner of ``pysat.card``."""

from .arguments import checked_literals
from .bounds import atleast, atmost, equals
from .counter import Counter

__all__ = ["Counter", "atleast", "atmost", "checked_literals", "equals"]
