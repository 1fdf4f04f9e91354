"""What we set for one run of CP-SAT, beside the parameters that the user has set."""

import signal
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from ...cpsat.objective import ProtoObjective
from ...cpsat.parameters import (
    SAFER_PRESOLVE,
    names_set_in,
)
from ...support.stopping import Stop


def preferred(
    parameters: Any, objective: ProtoObjective | None, is_fragile: bool
) -> dict[str, Any]:
    """Return the settings that keep a run exact, but for those that the user has set.

    A model ``is_fragile`` if presolve could lose its optimum, or its hinted solution.
    """
    ours = objective.settings if objective else {}
    if is_fragile:
        ours[SAFER_PRESOLVE] = True
    theirs = names_set_in(parameters)
    return {name: value for name, value in ours.items() if name not in theirs}


def required(parameters: Any, settings: dict[str, Any], has_assumptions: bool) -> dict[str, Any]:
    """Return the settings, and what else the run needs whatever the user has set."""
    settings = dict(settings)
    if has_assumptions:  # Presolve would take an assumption for a variable that it is free to fix.
        settings[SAFER_PRESOLVE] = True
    if parameters.num_search_workers and "num_workers" in settings:  # CP-SAT refuses both.
        settings["num_search_workers"] = 0
    return settings


def ending_on_ctrl_c(parameters: Any, stop: Stop) -> AbstractContextManager[None]:
    """Unless the program handles signals itself, Ctrl-C ends a run as it does in CPMpy."""
    is_handled = callable(signal.getsignal(signal.SIGTERM))
    return stop.on_ctrl_c() if parameters.catch_sigint_signal and not is_handled else nullcontext()
