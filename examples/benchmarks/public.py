"""Time from model to answer on a folder of public instances, beside what a user would pick instead.

python examples/benchmarks/public.py FOLDER [--kinds wcnf opb] [--json runs.json]

The kind "generated" needs no folder: it has our own families, which make no headline.
"""

import argparse
import random
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from statistics import geometric_mean

import cloudpickle
from families import FAMILIES
from instances import models_in
from markdown_table import print_table

import cpmpy_selnet as sn
from cpmpy_selnet.tools.comparison.contest import disagreement
from cpmpy_selnet.tools.comparison.results import Comparison

OURS = ["selnet", "auto", "selnet_race"]
# The seconds for a run, and the contenders. "pysat or rc2" goes by whether there is an objective.
KINDS = {
    "cpmpy": (8, [*OURS, "pysat or rc2", "ortools"]),
    "wcnf": (10, [*OURS, "pysat or rc2", "ortools", "UWrMaxSat"]),
    "knf": (8, [*OURS, "pysat or rc2", "ortools"]),
    "opb": (8, [*OURS, "pysat or rc2", "ortools", "exact"]),
    "optimisation": (10, ["selnet", "selnet_race", "ortools", "ortools, 1 worker"]),
    "generated": (5, [*OURS, "ortools"]),
}
PACKAGES = {"UWrMaxSat": "hermax", "exact": "exact"}


def run_one(name, model, label, limit):
    entry = {
        "pysat or rc2": "rc2" if model.has_objective() else "pysat",
        "ortools, 1 worker": "ortools",
    }.get(label, label)
    if label == "UWrMaxSat":
        import uwrmaxsat

        cloudpickle.register_pickle_by_value(uwrmaxsat)
        entry = uwrmaxsat.UWrMaxSat
    workers = 1 if label.endswith("1 worker") else None
    comparison = sn.compare(model, limit, contenders=[entry], workers=workers, name=name)
    if comparison.interrupted:
        raise KeyboardInterrupt
    return replace(comparison.runs[0], contender=label)


def seconds(run, limit):
    """A run without a proof within the limit counts as twice the limit."""
    return run.time_to_answer if run.time_to_answer <= limit else 2 * limit


def print_times(kind, table, limit):
    """``table`` has a dictionary of runs by contender for each model."""
    rows = []
    for label in table[0]:
        own = [seconds(runs[label], limit) for runs in table]
        ours = [seconds(runs["selnet"], limit) for runs in table]
        ratios = [a / b for a, b in zip(own, ours, strict=True)]
        losses = [1 / r for r, a in zip(ratios, own, strict=True) if a > 0.2]
        solved, mean = sum(s <= limit for s in own), geometric_mean(own)
        worst = f"{max(losses):.1f}" if losses and label not in OURS else ""
        rows.append([label, f"{solved}", f"{mean:.3f}", f"{geometric_mean(ratios):.2f}", worst])
    titles = "solved", "geometric mean, s", "time / selnet's", "selnet's worst loss past 0.2 s"
    print_table([f"{kind}: {len(table)} models, {limit:g} s", *titles], rows)


def print_values(table):
    def shown(run):
        return (
            "none"
            if run.objective is None
            else f"{run.objective}" + "*" * (run.status == "optimal")
        )

    rows = [[runs["selnet"].model, *map(shown, runs.values())] for runs in table]
    print_table(["best value; * is proved", *table[0]], rows)


def print_race(table, limit):
    """The models on which the race takes over twice the time of its quicker side, plus 0.3 s."""
    for runs in table:
        race, *sides = (seconds(runs[c], limit) for c in ("selnet_race", "selnet", "ortools"))
        if race > 2 * min(sides) + 0.3:
            print(f"{runs['selnet'].model}: the race takes {race:.2f} s, a side {min(sides):.2f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument(
        "--contenders", nargs="+", help="beside selnet, in place of each kind's own"
    )
    parser.add_argument("--limit", type=float, help="in place of each kind's own")
    parser.add_argument("--json")
    parser.add_argument("--plot", help="a cactus plot of the public instances")
    arguments = parser.parse_args()

    everything, public = [], []
    for kind in arguments.kinds:
        limit, labels = arguments.limit or KINDS[kind][0], arguments.contenders or KINDS[kind][1]
        labels = [
            c for c in dict.fromkeys(["selnet", *labels]) if find_spec(PACKAGES.get(c, "cpmpy"))
        ]
        models = models_in(arguments.folder, kind) if arguments.folder else []
        if kind == "generated":
            models = ((name, FAMILIES[name](random.Random(100))) for name in arguments.families)
        table = []
        for name, model in models:
            table.append({label: run_one(name, model, label, limit) for label in labels})
            runs = list(table[-1].values())
            if problem := disagreement(runs, runs[0].minimize):
                raise SystemExit(f"{name}: {problem}")
            everything += runs
            if kind not in ("generated", "optimisation"):
                public += [run for run in runs if run.contender not in PACKAGES]
        if table:
            print_values(table) if kind == "optimisation" else print_times(kind, table, limit)
        if {"selnet_race", "ortools"} <= set(labels):
            print_race(table, limit)
        if arguments.json:
            Comparison(everything).to_json(arguments.json)
    if arguments.plot:
        Comparison(public).plot(arguments.plot)


if __name__ == "__main__":
    main()
