"""Time from model to answer on a folder of public instances, beside what a user would pick instead.

python examples/benchmarks/public.py FOLDER [--kinds maxsat opb] [--repeats 1] [--json runs.json]
"""

import argparse
import json
import sys
from dataclasses import replace
from importlib.util import find_spec
from math import inf
from pathlib import Path
from statistics import geometric_mean

from instances import models_in
from markdown_table import print_table
from measuring import NO_FORK, ON_NATIVE, REGISTERED, Bench
from plain import PREFIX

from cpmpy_selnet.encoding.options import NETWORKS
from cpmpy_selnet.tools.comparison.comparing import disagreement
from cpmpy_selnet.tools.comparison.results import Comparison, outcome
from cpmpy_selnet.tools.comparison.runs import Run, ranked

RACE, SIDES, SAT, NATIVE_COUNTS = (
    "selnet_race",
    ["selnet", "ortools"],
    "pysat or rc2",
    "pysat:gluecard4",
)
STRONGEST = [RACE, "selnet", "ortools", "ortools, 8 workers"]
EVERYWHERE = [*STRONGEST, SAT]
PLAIN = [PREFIX + name for name in ("pw_hbit", "auto", "boost", "kmtotalizer")]
PLUGGED_IN = [REGISTERED + name for name in NETWORKS]
# Each kind has the seconds for a run, and its contenders. Times are multiples of the first one's.
KINDS = {
    "tight-bounds": (3, [RACE, *SIDES, *PLAIN]),
    "tight-optima": (3, [RACE, *SIDES, SAT, "UWrMaxSat"]),
    "counts": (3, [*EVERYWHERE, NO_FORK, NATIVE_COUNTS, *PLAIN, *PLUGGED_IN]),
    "maxsat": (3, [*EVERYWHERE, NO_FORK, "UWrMaxSat"]),
    "opb": (3, [*EVERYWHERE, NO_FORK, "exact"]),
    "cpmpy": (3, [*EVERYWHERE, NO_FORK]),
    "puzzles": (3, [*EVERYWHERE, NO_FORK]),
    "schedules": (3, [*EVERYWHERE, NO_FORK]),
    "more-cpmpy": (3, STRONGEST),
    "more-puzzles": (3, STRONGEST),
    "more-schedules": (3, STRONGEST),
    "optimisation": (10, [RACE, *SIDES]),
    "native": (10, list(ON_NATIVE)),
}
# What a race would take if it cost nothing, and each side had the machine to itself.
IDEAL_RACE = "the quicker side"
WITH_VALUES = ("optimisation", "native")
PACKAGES = {"UWrMaxSat": "hermax", "exact": "exact"}
FOR_WEIGHTS = ("pypblib", "pindakaas")  # CPMpy's SAT interface needs these packages.
SHORTEST = 0.05  # No time counts as less.
HARD = 1  # A model counts as hard if some contender takes so many seconds.
TRIVIAL = 0.1  # A file of counts is left out if selnet and CPMpy's pysat both take less.


def seconds(run, limit):
    """A run without a proof within the limit counts as twice the limit."""
    return max(run.time_to_answer, SHORTEST) if run.time_to_answer <= limit else 2 * limit


def is_due(label, earlier, kind):
    """Whether another run can still move the median."""
    if kind in WITH_VALUES or any(run.time_to_answer < inf for run in earlier):
        return True
    # All but CP-SAT and the race repeat the same search, and so the same miss.
    return len(earlier) < (2 if RACE in label or "ortools" in label else 1)


def measure(bench, kind, labels, limit, repeats, runs):
    """Add the missing ones to ``runs``. The contenders take turns, as a machine's speed drifts."""
    labels = [c for c in labels if c != NATIVE_COUNTS or not bench.model.has_objective()]
    for repeat in range(repeats):
        for label in labels:
            earlier = [run for run in runs if run.contender == label]
            if len(earlier) == repeat and is_due(label, earlier, kind):
                runs.append(run := bench.run(label, limit, repeat))
                print(f"{bench.name}, {label}: {outcome(run)}", file=sys.stderr, flush=True)
    if problem := disagreement(runs, runs[0].minimize):
        raise SystemExit(f"{bench.name}: {problem}")


def is_trivial(medians):
    return all(c in medians and medians[c].time_to_answer <= TRIVIAL for c in ("selnet", SAT))


def medians_on(bench, kind, labels, limit, repeats, runs):
    """The median run of each contender, or None for a file of counts that is trivial."""
    if kind == "counts" and (judges := [c for c in labels if c in ("selnet", SAT)]):
        measure(bench, kind, judges, limit, 1, runs)
        if is_trivial({run.contender: run for run in runs if not run.repeat}):
            return None
    measure(bench, kind, labels, limit, repeats, runs)
    return {run.contender: run for run in ranked(runs)[bench.name] if run.contender in labels}


def installed(labels):
    if SAT in labels and not all(map(find_spec, FOR_WEIGHTS)):
        raise SystemExit(f"{SAT} would lose unfairly without {' and '.join(FOR_WEIGHTS)}")
    return [c for c in labels if find_spec(PACKAGES.get(c, "cpmpy"))]


def is_hard(medians):
    times = [run.time_to_answer for run in medians.values()]
    return max(times) > HARD and min(times) < inf


def with_ideal_race(medians):
    if not medians.keys() >= set(SIDES):
        return medians
    return medians | {IDEAL_RACE: min(map(medians.get, SIDES), key=lambda run: run.time_to_answer)}


def print_times(kind, table, labels, limit):
    """``table`` has the median run of each contender for each model."""
    rows = []
    for label in labels:
        if pairs := [(runs[label], runs[labels[0]]) for runs in table if label in runs]:
            times, firsts = ([seconds(pair[i], limit) for pair in pairs] for i in (0, 1))
            mean = geometric_mean(times)
            errors = sum(run.status in ("error", "unsupported") for run, _ in pairs)
            solved = f"{sum(own <= limit for own in times)} of {len(times)}"
            ratio = mean / geometric_mean(firsts)
            rows.append([label, solved, f"{mean:.3f}", f"{ratio:.2f}", str(errors)])
    titles = "solved", "geometric mean, s", f"time / {labels[0]}'s", "errors"
    print_table([f"{kind}: {limit:g} s", *titles], rows)


def print_values(table, labels):
    def shown(run):
        proof = f", proved in {run.time_spent:.2f} s" if run.time_to_answer < inf else ""
        return f"{run.status if run.objective is None else run.objective}{proof}"

    rows = [[runs[labels[0]].model, *(shown(runs[c]) for c in labels)] for runs in table]
    print_table(["best value", *labels], rows)


def print_losses(table, limit):
    """The models on which the race takes over twice the time of its quicker side, plus 0.3 s."""
    for runs in table:
        race, side = seconds(runs[RACE], limit), min(seconds(runs[c], limit) for c in SIDES)
        if race > 2 * side + 0.3:
            print(f"{runs[RACE].model}: the race counts as {race:.2f} s, a side as {side:.2f} s")
    print()


def for_the_plot(table, limit):
    """The runs of the contenders that every model has. A late answer counts as none."""
    shown = (runs[c] for runs in table if runs.keys() >= set(EVERYWHERE) for c in EVERYWHERE)
    return [run if run.time_to_answer <= limit else replace(run, status="timeout") for run in shown]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--only", default="", help="a regular expression for the files' names")
    parser.add_argument("--contenders", nargs="+", help="in place of each kind's own")
    parser.add_argument("--limit", type=float, help="in place of each kind's own")
    parser.add_argument("--hard", action="store_true", help="only hard models that someone solves")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--json", type=Path, help="keeps the runs, and goes on from those in it")
    parser.add_argument("--plot", help="a cactus plot of the kinds that have the same contenders")
    arguments = parser.parse_args()

    is_begun = arguments.json and arguments.json.exists()
    everything = [Run(**run) for run in json.loads(arguments.json.read_text())] if is_begun else []
    plotted = []
    for kind in arguments.kinds:
        limit, labels = arguments.limit or KINDS[kind][0], arguments.contenders or KINDS[kind][1]
        labels, table = installed(labels), []
        for name, model in models_in(arguments.folder, kind, arguments.only):
            bench = Bench(f"{kind}/{name}", model)
            known = len(runs := [run for run in everything if run.model == bench.name])
            medians = medians_on(bench, kind, labels, limit, arguments.repeats, runs)
            if medians and (not arguments.hard or is_hard(medians)):
                table.append(medians)
            everything += runs[known:]
            if arguments.json and runs[known:]:
                Comparison(everything).to_json(arguments.json)
        if table:
            print_times(kind, list(map(with_ideal_race, table)), [*labels, IDEAL_RACE], limit)
        if table and kind in WITH_VALUES:
            print_values(table, labels)
        elif {RACE, *SIDES} <= set(labels):
            print_losses(table, limit)
            plotted += for_the_plot(table, limit)
    if arguments.plot:
        Comparison(plotted).plot(arguments.plot)


if __name__ == "__main__":
    main()
