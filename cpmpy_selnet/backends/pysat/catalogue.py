"""The names of PySAT's solvers, and which of them can be used on this machine."""

import sys
from importlib.util import find_spec

import pysolvers
from pysat.solvers import SolverNames

DEFAULT_SOLVER = "glucose4"
ALIASES = {name: aliases for name, aliases in vars(SolverNames).items() if name[0] != "_"}
_WITHOUT_PROOFS = ("kissat", "mini", "merge", "crypto", "maplesat")


def solver_name(name: str | None) -> str:
    """Return PySAT's full name for a SAT solver, given any of its aliases."""
    if name is None:
        return DEFAULT_SOLVER
    for full_name, aliases in ALIASES.items():
        if str(name).lower() in (full_name, *aliases):
            return full_name
    raise ValueError(f"unknown SAT solver {name!r}: choose from {', '.join(usable_solvers())}")


def usable_solvers() -> list[str]:
    """Return the full names of the SAT solvers that can run here."""
    return [name for name in ALIASES if not why_unusable(name)]


def why_unusable(name: str) -> str | None:
    """Say why the solver of this full name cannot run here, or return None if it can.

    PySAT lists all of its solvers in every build, and a trial could kill the user's process.
    """
    if name == "cryptosat" and not find_spec("pycryptosat"):
        return "is not installed: it needs pycryptosat"
    if name == "ergo" and not hasattr(pysolvers, "ergo_new"):
        return "is not in this build of PySAT"
    if name.startswith("kissat") and sys.platform == "win32":
        return (
            "is not offered on Windows, because it crashes in PySAT's build for Windows"
            " (that was seen under Wine, which may be the cause)"
        )
    return None


def can_log_proofs(name: str) -> bool:
    """Tell whether the solver of this full name can log a DRAT proof."""
    return not name.startswith(_WITHOUT_PROOFS)
