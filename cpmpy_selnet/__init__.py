"""Cardinality constraints as selection networks, for CPMpy, OR-Tools and PySAT.

Importing this package registers the CPMpy solvers ``selnet``, ``selnet_ortools`` and
``selnet_race``. CPMpy's own solvers stay as they are until ``register`` is called.
"""

from .support import startup as _startup  # noqa: F401

# isort: split
from . import networks
from .card import CardEnc, Counter, ITotalizer, PBEnc, atleast, atmost, equals
from .cpsat.rewrite import rewrite_cpsat
from .encoding.options import TooManyClausesError
from .formats.source import FormatError
from .solvers.native.solver import CpSolver
from .solvers.ortools.solver import CPM_selnet_ortools
from .solvers.pysat.solver import Solver
from .solvers.race.solver import CPM_selnet_race
from .solvers.registration.names import register_solvers as _register_solvers
from .solvers.registration.switch import register, unregister
from .solvers.sat.solver import CPM_selnet
from .tools.comparison.comparing import DisagreementError, compare
from .tools.drawing import draw
from .tools.loading import load
from .tools.propagation import check_arc_consistency
from .tools.writing import write_dimacs
from .transformation import decompose_cardinality

__all__ = [
    "CPM_selnet",
    "CPM_selnet_ortools",
    "CPM_selnet_race",
    "CardEnc",
    "Counter",
    "CpSolver",
    "DisagreementError",
    "FormatError",
    "ITotalizer",
    "PBEnc",
    "Solver",
    "TooManyClausesError",
    "atleast",
    "atmost",
    "check_arc_consistency",
    "compare",
    "decompose_cardinality",
    "draw",
    "equals",
    "load",
    "networks",
    "register",
    "rewrite_cpsat",
    "unregister",
    "write_dimacs",
]

_register_solvers()
