"""CP-SAT on native linear constraints beside ``rewrite_cpsat``, with one worker and with eight.

python examples/benchmarks/cpsat_speed.py [--limit 5] [--seeds 3]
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

WORKERS = (1, 8)
NETWORKS = (None, "pw_hbit", "auto")  # None is native


def seconds_and_answer(model, network, workers, limit, seed):
    """The time includes rewriting. Without a proved answer it counts as twice the limit."""
    start = time.perf_counter()
    model = sn.rewrite_cpsat(model, network=network) if network else model
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.random_seed = workers, seed
    solver.parameters.max_time_in_seconds = max(limit - (time.perf_counter() - start), 0.01)
    status = solver.status_name(solver.solve(model))
    if status not in ("OPTIMAL", "INFEASIBLE"):
        return 2 * limit, None
    return time.perf_counter() - start, status == "OPTIMAL" and (round(solver.objective_value),)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="*", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--limit", type=float, default=5)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()

    print_header(["family", *(f"{n or 'native'}, {w}" for w in WORKERS for n in NETWORKS)])
    for name in arguments.families:
        times = {(workers, network): [] for workers in WORKERS for network in NETWORKS}
        for seed in range(100, 100 + arguments.seeds):
            model = cp.SolverLookup.get("ortools", FAMILIES[name](random.Random(seed))).native_model
            answers = set()
            for (workers, network), column in times.items():
                seconds, answer = seconds_and_answer(model, network, workers, arguments.limit, seed)
                column.append(seconds)
                answers.add(answer)
            if len(answers - {None}) > 1:
                raise SystemExit(f"{name}, seed {seed}: the answers differ: {answers}")
        means = {setting: geometric_mean(column) for setting, column in times.items()}
        cells = [
            f"{mean:.2f}" + (f" ({means[workers, None] / mean:.2f})" if network else "")
            for (workers, network), mean in means.items()
        ]
        print_row([name, *cells])


if __name__ == "__main__":
    main()
