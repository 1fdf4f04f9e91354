"""CP-SAT on native linear constraints beside ``rewrite_cpsat``, with and without ``keep_linear``.

python examples/benchmarks/cpsat_speed.py [--limit 5] [--seeds 3] [--network auto] [--workers 1 8]
"""

import argparse
import random
import time
from statistics import geometric_mean

import cpmpy as cp
from families import FAMILIES
from markdown_table import print_header, print_row
from ortools.sat.python import cp_model

import cpmpy_selnet as sn

KEEP_LINEAR = {"native": None, "networks": False, "both": True}
# In the other families the only count is the objective, so nothing is rewritten.
WITH_COUNTS = [
    "squares",
    "tomography",
    "huge_packing",
    "roster",
    "overbooked",
    "random_counts",
    "huge_quotas",
]


def seconds_and_answer(model, form, network, workers, limit, seed):
    """The time includes rewriting. Without a proved answer it counts as twice the limit."""
    start = time.perf_counter()
    if form != "native":
        model = sn.rewrite_cpsat(model, network=network, keep_linear=KEEP_LINEAR[form])
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.random_seed = workers, seed
    solver.parameters.max_time_in_seconds = max(limit - (time.perf_counter() - start), 0.01)
    status = solver.status_name(solver.solve(model))
    if status not in ("OPTIMAL", "INFEASIBLE"):
        return 2 * limit, None
    return time.perf_counter() - start, status == "OPTIMAL" and (round(solver.objective_value),)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="*", choices=FAMILIES, default=WITH_COUNTS)
    parser.add_argument("--network", default="auto")
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 8])
    parser.add_argument("--limit", type=float, default=5)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()

    settings = [(form, workers) for workers in arguments.workers for form in KEEP_LINEAR]
    print_header(["family", *(f"{form}, {workers}" for form, workers in settings)])
    for name in arguments.families:
        times = {setting: [] for setting in settings}
        for seed in range(100, 100 + arguments.seeds):
            model = cp.SolverLookup.get("ortools", FAMILIES[name](random.Random(seed))).native_model
            answers = set()
            for (form, workers), column in times.items():
                seconds, answer = seconds_and_answer(
                    model, form, arguments.network, workers, arguments.limit, seed
                )
                column.append(seconds)
                answers.add(answer)
            if len(answers - {None}) > 1:
                raise SystemExit(f"{name}, seed {seed}: the answers differ: {answers}")
        print_row([name, *(f"{geometric_mean(column):.2f}" for column in times.values())])


if __name__ == "__main__":
    main()
