"""``solve``, which speaks the language of the SAT and pseudo-Boolean competitions."""

from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from typing import Any

import numpy as np
from cpmpy.solvers.solver_interface import ExitStatus

from ..backends.backend import Backend
from ..backends.external import ExternalBackend
from ..backends.pysat import PysatBackend
from ..encoding.options import Options
from ..formats.answers import Status
from ..formats.formula import Formula
from ..formats.readers import read_formula
from ..formats.translation import post
from ..frontends.expressions.checking import WrongAnswerError
from ..search.literals import LiteralSolver
from ..search.progress import announced
from ..search.reports import Request
from ..solvers.ortools.search import ExactOrtools
from ..solvers.ortools.solver import CPM_selnet_ortools
from ..solvers.race.solver import CPM_selnet_race
from ..support.stopping import Stop, Stopped, in_steps
from ..tools.loading import Instance
from .commands import options_in

WORDS_PER_LINE = 16
WORDS_A_STEP = 4096 * WORDS_PER_LINE
CONSTRAINTS_A_STEP = 500
MANY_UNUSED = 10_000  # Fewer unused variables cost a solver too little to be worth leaving out.


def solve(arguments: Namespace) -> int:
    """Solve a file, with the output and exit codes of the SAT and pseudo-Boolean competitions."""
    options = Options().updated(options_in(arguments))
    request = Request(Stop(arguments.time_limit), options, arguments.strategy, arguments.verbose)
    search, answer = _searcher(arguments, request), _Answer()
    arguments.kept = search, answer  # The command then ends without freeing them.
    with suppress(KeyboardInterrupt, Stopped):
        formula = read_formula(arguments.file, arguments.format, arguments.max_bytes, request.stop)
        answer.start_on(formula, request.stop)
        search(answer)
    with suppress(KeyboardInterrupt), Stop().on_signals():
        answer.print()
    return answer.status.exit_code


class _Answer:
    def __init__(self) -> None:
        self.formula = Formula("cnf")
        self.status = Status.UNKNOWN
        self.kept: object = None  # Freeing what the search has built would delay the answer.
        self._solution: list[int] = []
        self._value: int | None = None
        self._declared = 0
        self._names: dict[int, str] | None = None
        self._numbers: Sequence[int] = ()  # The file has these for the variables of ``formula``.

    def start_on(self, formula: Formula, stop: Stop) -> None:
        """Keep unused variables from the solver, which would spend time and memory on each."""
        self.formula, self._declared = formula, formula.variables
        self._numbers = range(1, formula.variables + 1)
        if formula.format in ("opb", "wbo"):
            self._names = formula.names
        used = formula.used_variables(stop)
        if formula.variables > len(used) + MANY_UNUSED:
            self._numbers, formula.variables = used, len(used)
            new = {sign * x: sign * n for n, x in enumerate(self._numbers, 1) for sign in (1, -1)}
            formula.renumber(new.__getitem__, stop)
            formula.names = {}  # They are in the old numbers, and no solver needs them.

    def improve(self, solution: list[int], value: int | None) -> None:
        self._solution, self.status = solution, Status.SATISFIABLE
        if value != self._value:
            self._value = value
            print(f"o {value}", flush=True)

    def complete(self) -> None:
        self.status = Status.UNSATISFIABLE if self.status is Status.UNKNOWN else Status.OPTIMUM

    def print(self) -> None:
        formula, true = self.formula, set(self._solution[: self.formula.variables])
        has_solution = self.status in (Status.SATISFIABLE, Status.OPTIMUM)
        if has_solution and not formula.is_satisfied_by(true):
            raise WrongAnswerError("the solution breaks a constraint of the file")
        if has_solution and formula.objective and formula.objective_value(true) != self._value:
            raise WrongAnswerError(f"the solution does not have the value {self._value}")
        print(f"s {self.status.value}")
        if has_solution:
            for lines in self._value_lines([self._numbers[x - 1] for x in true if x > 0]):
                print(lines)

    def _value_lines(self, true_variables: list[int]) -> Iterator[str]:
        """Yield the ``v`` lines in blocks. OPB has names, and DIMACS has numbers and a last 0."""
        names = self._names
        literals = np.arange(-1, -self._declared - 2, -1, dtype=np.int32)
        literals[np.array(true_variables, int) - 1] *= -1
        literals[-1] = 0
        for start in range(0, self._declared + (names is None), WORDS_A_STEP):
            numbers = literals[start : start + WORDS_A_STEP].tolist()
            words: list[int] | list[str] = numbers
            if names is not None:
                words = [names[x] if x > 0 else f"-{names[-x]}" for x in numbers if x]
            full, rest = divmod(len(words), WORDS_PER_LINE)
            lines = ["v" + " %s" * WORDS_PER_LINE] * full + ["v" + " %s" * rest] * (rest > 0)
            yield "\n".join(lines) % tuple(words)


def _searcher(arguments: Namespace, request: Request) -> Callable[[_Answer], None]:
    """Set up the chosen solver. This comes before reading, so that a bad flag shows at once."""
    name, options = arguments.solver, options_in(arguments)
    name = name and name.removeprefix("selnet:")
    backend: Backend
    if arguments.rivals and name != "selnet_race":
        raise ValueError("--rival needs --solver selnet_race")
    if arguments.solver_command is not None:
        if name not in (None, "external"):
            raise ValueError("give either --solver or --solver-command, not both")
        backend = ExternalBackend()
        backend.configure(
            command=arguments.solver_command,
            folder=arguments.solver_folder,
            takes_wcnf=arguments.solver_takes_wcnf,
        )
    elif arguments.solver_folder or arguments.solver_takes_wcnf or name == "external":
        raise ValueError("another program needs --solver-command")
    elif name == "ortools":
        return partial(_on_model, ExactOrtools(), request)
    elif name == "selnet_ortools":
        return partial(_on_model, CPM_selnet_ortools(**options), request)
    elif name == "selnet_race":
        return partial(_on_model, CPM_selnet_race(rivals=arguments.rivals, **options), request)
    else:
        backend = PysatBackend(None if name == "selnet" else name)
    backend.check_call(request.stop)
    return partial(_on_literals, backend, request)


def _on_literals(backend: Backend, request: Request, answer: _Answer) -> None:
    formula = answer.formula
    if formula.objective and not backend.can.solve_incrementally:
        raise backend.cannot("optimise")
    variables = backend.new_variables(formula.variables).tolist()
    answer.kept = solver = LiteralSolver(backend, variables, incremental=False)
    solver.cost = post(formula, solver.encoder, request.stop)
    statistics = partial(solver.session.statistics, request.options)
    with request.stop.on_signals(), closing(solver.search(request)) as reports:
        for report in announced(reports, request, statistics):
            if report.has_solution:
                answer.improve(report.solution, report.value)
            if report.is_complete:
                answer.complete()


def _on_model(solver: Any, request: Request, answer: _Answer) -> None:
    instance, stop = Instance(answer.formula), request.stop
    answer.kept, model, variables = instance, instance.model, instance.variables
    for constraints in in_steps(model.constraints, stop, CONSTRAINTS_A_STEP):
        solver.add(constraints)
    if model.has_objective():
        solver.objective(model.objective_, model.objective_is_min)

    def improve() -> None:
        numbers = range(1, answer.formula.variables + 1)
        values = [x if x in variables and variables[x].value() else -x for x in numbers]
        answer.improve(values, solver.objective_value())

    stop.check()
    keywords: dict[str, Any] = {"stop": stop}
    if isinstance(solver, CPM_selnet_race):
        keywords = {"time_limit": max(stop.seconds_left, 1e-6), "strategy": request.strategy}
    try:
        solver.solve(display=improve, verbose=request.verbose, **keywords)
    finally:
        status = solver.status().exitstatus
        if status in (ExitStatus.FEASIBLE, ExitStatus.OPTIMAL):
            improve()
        if status is ExitStatus.UNSATISFIABLE or (
            status is ExitStatus.OPTIMAL and model.has_objective()
        ):
            answer.complete()
