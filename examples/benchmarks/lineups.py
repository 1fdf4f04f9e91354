"""Who competes on each kind of public instance, and for how long."""

from measuring import NO_FORK, ON_NATIVE, REGISTERED
from plain import PREFIX
from programs import BOOSTED_CP_SAT, CP_SAT, ON_OUR_SOLVER, PYSAT

RACE, SIDES = "selnet_race", ["selnet", "ortools"]
SAT, NATIVE_COUNTS = "pysat or rc2", "pysat:gluecard4"
STRONGEST = [RACE, "selnet", "ortools", "ortools, 8 workers"]
EVERYWHERE = [*STRONGEST, SAT]
PLAIN = [PREFIX + name for name in ("pw_hbit", "auto", "boost", "kmtotalizer")]
# Each program that a user may have, as it is and with us.
SWITCHES = {
    "CPMpy's pysat, under register()": (SAT, REGISTERED),
    "PySAT with CardEnc's default, on sn.Solver with native counts": (PYSAT, ON_OUR_SOLVER),
    "CP-SAT with two workers, on a boosted copy": (CP_SAT, BOOSTED_CP_SAT),
}
SWITCHED = [label for pair in SWITCHES.values() for label in pair]
GROUPS = {"switches": SWITCHED, "plain": PLAIN}  # These names stand for several contenders.
# Each kind has the seconds for a run, and its contenders. Times are multiples of the first one's.
KINDS = {
    "many": (3, [RACE, *SIDES, *SWITCHED, *PLAIN]),
    "tight-bounds": (3, [RACE, *SIDES, *SWITCHED, *PLAIN]),
    "tight-optima": (3, [RACE, *SIDES, SAT, "UWrMaxSat"]),
    "counts": (3, [*EVERYWHERE, NO_FORK, NATIVE_COUNTS, *PLAIN]),
    "maxsat": (3, [*EVERYWHERE, "UWrMaxSat"]),
    "opb": (3, [*EVERYWHERE, "exact"]),
    "cpmpy": (3, EVERYWHERE),
    "puzzles": (3, EVERYWHERE),
    "schedules": (3, EVERYWHERE),
    "more-cpmpy": (3, [RACE, *SIDES]),
    "more-puzzles": (3, [RACE, *SIDES]),
    "more-schedules": (3, [RACE, *SIDES]),
    "optimisation": (10, [RACE, *SIDES]),
    "native": (10, list(ON_NATIVE)),
}
WITH_VALUES = ("optimisation", "native")  # These kinds also get a table of the best values.
