"""Time from model to answer on a folder of public instances, beside what a user would pick instead.

python examples/benchmarks/public.py FOLDER [--kinds maxsat opb] [--repeats 1] [--json runs.json]
python examples/benchmarks/public.py --json runs.json    # This only prints the tables.
"""

import argparse
import json
import re
import sys
import tempfile
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from math import inf
from pathlib import Path
from statistics import geometric_mean

from instances import instances_in
from markdown_table import print_table
from measuring import NO_FORK, ON_NATIVE, REGISTERED, Bench
from plain import PREFIX
from programs import BOOSTED_CP_SAT, CP_SAT, ON_OUR_SOLVER, PYSAT, exists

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
    "many": (3, [RACE, *SIDES, *SWITCHED]),
    "tight-bounds": (3, [RACE, *SIDES, *SWITCHED, *PLAIN]),
    "tight-optima": (3, [RACE, *SIDES, SAT, "UWrMaxSat"]),
    "counts": (3, [*EVERYWHERE, NO_FORK, NATIVE_COUNTS, *PLAIN]),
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
FAILED = ("error", "unsupported")
SHORTEST = 0.05  # No time counts as less.
HARD = 1  # A model counts as hard if some contender takes so many seconds.
TRIVIAL, JUDGES = 0.1, ("selnet", SAT)  # A file of counts is left out if both of these take less.


def seconds(run, limit):
    """A run without a proof within the limit counts as twice the limit."""
    return max(run.time_to_answer, SHORTEST) if run.time_to_answer <= limit else 2 * limit


def is_due(label, earlier, kind):
    """Whether another run can still move the median."""
    if kind in WITH_VALUES or any(run.time_to_answer < inf for run in earlier):
        return True
    # All but CP-SAT and the race repeat the same search, and so the same miss.
    return len(earlier) < (2 if any(name in label for name in (RACE, "ortools", CP_SAT)) else 1)


def measure(bench, kind, labels, limit, repeats, runs):
    """Add the missing ones to ``runs``. The contenders take turns, as a machine's speed drifts.

    ``bench()`` loads the model, so it is called only for a run that is missing.
    """
    for repeat in range(repeats):
        for label in labels:
            earlier = [run for run in runs if run.contender == label]
            if len(earlier) != repeat or not is_due(label, earlier, kind) or not bench():
                continue
            if label != NATIVE_COUNTS or not bench().model.has_objective():
                runs.append(run := bench().run(label, limit, repeat))
                print(f"{run.model}, {label}: {outcome(run)}", file=sys.stderr, flush=True)


def is_trivial(kind, runs):
    """The earliest runs decide, so that a baseline and a later version leave out the same files."""
    times = {run.contender: run.time_to_answer for run in reversed(runs)}
    return kind == "counts" and all(times.get(c, inf) <= TRIVIAL for c in JUDGES)


def installed(labels):
    if {SAT, PYSAT} & set(labels) and not all(map(find_spec, FOR_WEIGHTS)):
        raise SystemExit(f"PySAT would lose unfairly without {' and '.join(FOR_WEIGHTS)}")
    present = [c for c in labels if find_spec(PACKAGES.get(c, "cpmpy")) and exists(c)]
    for label in sorted(set(labels) - set(present)):
        print(f"{label} is not installed, and is left out", file=sys.stderr)
    return present


def is_hard(medians):
    times = [run.time_to_answer for run in medians.values()]
    return max(times) > HARD and min(times) < inf


def with_ideal_race(medians):
    if not medians.keys() >= set(SIDES):
        return medians
    return medians | {IDEAL_RACE: min(map(medians.get, SIDES), key=lambda run: run.time_to_answer)}


def score(runs, limit):
    """How many were solved, and the mean time."""
    times = [seconds(run, limit) for run in runs]
    return f"{sum(own <= limit for own in times)} of {len(times)}", geometric_mean(times)


def print_times(kind, table, labels, limit):
    """``table`` has the median run of each contender for each model."""
    rows = []
    for label in labels:
        if shared := [runs for runs in table if label in runs and labels[0] in runs]:
            solved, mean = score([runs[label] for runs in shared], limit)
            _, first = score([runs[labels[0]] for runs in shared], limit)
            errors = sum(runs[label].status in FAILED for runs in shared)
            rows.append([label, solved, f"{mean:.3f}", f"{mean / first:.2f}", str(errors)])
    titles = "solved", "geometric mean, s", f"time / {labels[0]}'s", "errors"
    print_table([f"{kind}: {limit:g} s", *titles], rows)


def print_gains(titles, pairs_by_row, limit):
    """Each row has pairs of runs on one model: before a change, and after it."""
    rows = []
    for name, pairs in pairs_by_row.items():
        if pairs:
            before, after = (score(runs, limit) for runs in zip(*pairs, strict=True))
            errors = " and ".join(str(sum(p[i].status in FAILED for p in pairs)) for i in (0, 1))
            cells = (f"{solved}, {mean:.3f} s" for solved, mean in (before, after))
            rows.append([name, *cells, f"{before[1] / after[1]:.2f}", errors])
    if rows:
        print_table([*titles, "times quicker", "errors"], rows)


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
    if table:
        print()


def for_the_plot(table, limit):
    """The runs of the contenders that every model has. A late answer counts as none."""
    shown = (runs[c] for runs in table if runs.keys() >= set(EVERYWHERE) for c in EVERYWHERE)
    return [run if run.time_to_answer <= limit else replace(run, status="timeout") for run in shown]


class Record:
    """The runs of each model, as a JSON file keeps them."""

    def __init__(self, path):
        self._path, self.runs = path, {}
        for fields in json.loads(path.read_text()) if path and path.exists() else ():
            self.of(fields["model"]).append(Run(**fields))

    def of(self, name):
        return self.runs.setdefault(name, [])

    def medians(self, name):
        return {run.contender: run for run in ranked(self.of(name)).get(name, ())}

    def save(self):
        if self._path:
            Comparison(run for runs in self.runs.values() for run in runs).to_json(self._path)


def setting(kind, arguments):
    """The start of the models' names, the limit, and the contenders."""
    usual_limit, labels = KINDS[kind]
    limit = arguments.limit or usual_limit
    labels = [c for name in arguments.contenders or labels for c in GROUPS.get(name, [name])]
    # Runs under another limit are kept apart, since their misses mean something else.
    return f"{kind}/" if limit == usual_limit else f"{kind}, {limit:g} s/", limit, labels


def check_agreement(name, runs):
    if runs and (problem := disagreement(runs, runs[0].minimize)):
        raise SystemExit(f"{name}: {problem}")


def lazy_bench(name, load):
    return cache(lambda: None if (model := load()) is None else Bench(name, model))


def run_kind(kind, arguments, record, baseline, cache_folder):
    prefix, limit, labels = setting(kind, arguments)
    labels = installed(labels)
    for name, load in instances_in(arguments.folder, kind, cache_folder, arguments.only):
        bench, runs = lazy_bench(prefix + name, load), record.of(name := prefix + name)
        if arguments.rerun:
            runs[:] = [run for run in runs if run.contender not in labels]
        known = len(runs)
        if kind == "counts" and not is_trivial(kind, baseline.of(name)):
            measure(bench, kind, [c for c in labels if c in JUDGES], limit, 1, runs)
        if not is_trivial(kind, baseline.of(name) + runs):
            measure(bench, kind, labels, limit, arguments.repeats, runs)
        if len(runs) > known:
            record.save()
            check_agreement(name, baseline.of(name) + runs)


def print_kind(kind, arguments, record, baseline):
    """Print the tables of the known runs, and return the runs for the plot."""
    prefix, limit, labels = setting(kind, arguments)
    table = []
    for name, runs in record.runs.items():
        if not name.startswith(prefix) or not re.search(arguments.only, name.removeprefix(prefix)):
            continue
        check_agreement(name, baseline.of(name) + runs)
        medians = {c: run for c, run in record.medians(name).items() if c in labels}
        is_left_out = not medians or is_trivial(kind, baseline.of(name) + runs)
        if not is_left_out and (not arguments.hard or is_hard(medians)):
            table.append(medians)
    if not (labels := [c for c in labels if any(c in runs for runs in table)]):
        return []
    print_times(kind, list(map(with_ideal_race, table)), [*labels, IDEAL_RACE], limit)
    switches = {
        program: [(runs[old], runs[new]) for runs in table if old in runs and new in runs]
        for program, (old, new) in SWITCHES.items()
    }
    print_gains([f"{kind}: program", "without us", "with us"], switches, limit)
    versions = {c: [] for c in labels}
    for label, run in (item for runs in table for item in runs.items()):
        if earlier := baseline.medians(run.model).get(label):
            versions[label].append((earlier, run))
    print_gains([f"{kind}: contender", "the baseline", "now"], versions, limit)
    if kind in WITH_VALUES:
        print_values([runs for runs in table if len(runs) == len(labels)], labels)
        return []
    print_losses([runs for runs in table if runs.keys() >= {RACE, *SIDES}], limit)
    return for_the_plot(table, limit)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, nargs="?", help="without it, nothing is run")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--only", default="", help="a regular expression for the instances' names")
    groups = " and ".join(GROUPS)
    parser.add_argument("--contenders", nargs="+", help=f"in place of each kind's; also {groups}")
    parser.add_argument("--limit", type=float, help="in place of each kind's own")
    parser.add_argument("--hard", action="store_true", help="only hard models that someone solves")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--json", type=Path, help="keeps the runs, and goes on from those in it")
    parser.add_argument("--rerun", action="store_true", help="replace these contenders' known runs")
    parser.add_argument("--baseline", type=Path, help="the JSON file of another version")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the prepared instances")
    parser.add_argument("--plot", help="a cactus plot of the kinds that have the same contenders")
    arguments = parser.parse_args()
    if not arguments.folder and not (arguments.json and arguments.json.exists()):
        parser.error("give a folder of instances, or a JSON file of runs")
    if arguments.baseline and not arguments.baseline.exists():
        parser.error(f"there is no file {arguments.baseline}")

    record, baseline, plotted = Record(arguments.json), Record(arguments.baseline), []
    with tempfile.TemporaryDirectory() as scratch:
        (cache_folder := arguments.cache or Path(scratch)).mkdir(exist_ok=True)
        for kind in arguments.kinds:
            if arguments.folder:
                run_kind(kind, arguments, record, baseline, cache_folder)
            plotted += print_kind(kind, arguments, record, baseline)
    if arguments.plot:
        Comparison(plotted).plot(arguments.plot)


if __name__ == "__main__":
    main()
