"""Cardinality constraints as selection networks, for CPMpy, OR-Tools and PySAT.

Importing this package registers the CPMpy solvers ``selnet`` and ``selnet_ortools``.
"""

from . import networks
from .cpsat.rewrite import rewrite_cpsat
from .encoding.card import Counter, atleast, atmost, equals
from .encoding.options import TooManyClausesError
from .plugin.ortools_solver import CPM_selnet_ortools
from .plugin.registration import register as _register
from .plugin.sat_solver import CPM_selnet
from .plugin.transformation import decompose_cardinality

from .tools.propagation import check_arc_consistency

_register()
