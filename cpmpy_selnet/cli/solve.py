"""``solve``, which speaks the language of the SAT and pseudo-Boolean competitions."""

import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from cpmpy.solvers.solver_interface import ExitStatus

from ..plugin.expressions import natural_order
from ..plugin.loading import Instance, read_instance
from ..plugin.ortools_solver import CPM_selnet_ortools
from ..plugin.sat_solver import CPM_selnet
from ..search.engine import ctrl_c_deferred
from ..tools.checking import check_solution, exact_value
from .commands import options_in

UNKNOWN = ("UNKNOWN", 0)
ANSWERS = {
    ExitStatus.FEASIBLE: ("SATISFIABLE", 10),
    ExitStatus.UNSATISFIABLE: ("UNSATISFIABLE", 20),
    ExitStatus.OPTIMAL: ("OPTIMUM FOUND", 30),
}
WORDS_PER_LINE = 16


def solve(arguments: Namespace) -> int:
    """Solve a file, with the output and exit codes of the SAT and pseudo-Boolean competitions."""
    start = time.monotonic()
    solver, instance, printed = _solver(arguments), None, None

    def print_objective() -> None:
        nonlocal printed
        if instance and instance.model.has_objective():
            value = exact_value(instance.model.objective_)
            if value != printed:
                print(f"o {value}", flush=True)
                printed = value

    with suppress(KeyboardInterrupt):
        instance = read_instance(arguments.file, arguments.format, arguments.max_bytes)
        solver += instance.model.constraints
        if instance.model.has_objective():
            solver.objective(instance.model.objective_, instance.model.objective_is_min)
        limit = arguments.time_limit and max(start + arguments.time_limit - time.monotonic(), 1e-6)
        solver.solve(time_limit=limit, display=print_objective)

    status = solver.status().exitstatus
    answer, exit_code = ANSWERS.get(status, UNKNOWN)
    with suppress(KeyboardInterrupt), ctrl_c_deferred():
        words: Iterator[str] = iter(())
        if instance and status in (ExitStatus.FEASIBLE, ExitStatus.OPTIMAL):
            check_solution(instance.model)
            print_objective()  # Ctrl-C may have come between a solution and its line
            words = _value_words(instance)
        print(f"s {answer}")
        while line := " ".join(islice(words, WORDS_PER_LINE)):
            print(f"v {line}")
    return exit_code


def _solver(arguments: Namespace) -> Any:
    if arguments.solver == "selnet_ortools":
        return CPM_selnet_ortools(**options_in(arguments))
    return CPM_selnet(subsolver=arguments.solver, **options_in(arguments))


def _value_words(instance: Instance) -> Iterator[str]:
    formula = instance.formula
    true = {number for number, x in instance.variables.items() if x.value()}
    if formula.format == "opb":
        for number, name in sorted(formula.names.items(), key=lambda item: natural_order(item[1])):
            yield name if number in true else f"-{name}"
    else:
        yield from (str(x if x in true else -x) for x in range(1, formula.variables + 1))
        yield "0"
