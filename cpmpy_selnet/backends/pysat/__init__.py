"""PySAT's solvers behind one interface, whatever each of them can and cannot do."""

from .backend import PysatBackend
from .catalogue import DEFAULT_SOLVER, usable_solvers

__all__ = ["DEFAULT_SOLVER", "PysatBackend", "usable_solvers"]
