"""Time from model to answer on a folder of public instances, beside what a user would pick instead.

python examples/benchmarks/public.py FOLDER [--kinds maxsat opb] [--repeats 1] [--json runs.json]
python examples/benchmarks/public.py --json runs.json    # This only prints the tables.
python examples/benchmarks/public.py FOLDER --also selnet@OLD    # OLD holds another version.
"""

import argparse
import json
import re
import sys
import tempfile
from functools import cache, partial
from importlib.util import find_spec
from math import inf
from pathlib import Path

from instances import instances_in
from lineups import GROUPS, KINDS, NATIVE_COUNTS, RACE, SAT, WITH_VALUES
from measuring import Bench
from programs import CP_SAT, PYSAT, exists
from scores import for_the_plot, is_hard, print_tables
from versions import Versions, contender_of, package_of

from cpmpy_selnet.tools.comparison.comparing import disagreement
from cpmpy_selnet.tools.comparison.results import Comparison, outcome
from cpmpy_selnet.tools.comparison.runs import Run, ranked

PACKAGES = {"UWrMaxSat": "hermax", "exact": "exact"}
FOR_WEIGHTS = ("pypblib", "pindakaas")  # CPMpy's SAT interface needs these packages.
TRIVIAL, JUDGES = 0.1, ("selnet", SAT)  # A file of counts is left out if both of these take less.


def is_due(label, earlier, kind):
    """Whether another run can still move the median."""
    if kind in WITH_VALUES or any(run.time_to_answer < inf for run in earlier):
        return True
    # All but CP-SAT and the race repeat the same search, and so the same miss.
    return len(earlier) < (2 if any(name in label for name in (RACE, "ortools", CP_SAT)) else 1)


def measure(run_once, kind, labels, repeats, runs):
    """Add the missing ones to ``runs``. The contenders take turns, as a machine's speed drifts."""
    for repeat in range(repeats):
        for label in labels:
            earlier = [run for run in runs if run.contender == label]
            is_missing = len(earlier) == repeat and is_due(label, earlier, kind)
            if is_missing and (run := run_once(label, repeat)):
                runs.append(run)
                print(f"{run.model}, {label}: {outcome(run)}", file=sys.stderr, flush=True)


def is_trivial(kind, runs, judges=JUDGES):
    """The earliest run of each judge decides, so that later ones leave out the same files."""
    times = {contender_of(run.contender): run.time_to_answer for run in reversed(runs)}
    return kind == "counts" and all(times.get(c, inf) <= TRIVIAL for c in judges)


def installed(labels):
    if {SAT, PYSAT} & set(labels) and not all(map(find_spec, FOR_WEIGHTS)):
        raise SystemExit(f"PySAT would lose unfairly without {' and '.join(FOR_WEIGHTS)}")
    present = [c for c in labels if find_spec(PACKAGES.get(c, "cpmpy")) and exists(c)]
    for label in sorted(set(labels) - set(present)):
        print(f"{label} is not installed, and is left out", file=sys.stderr)
    return present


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
    names = [*(arguments.contenders or labels), *arguments.also]
    labels = list(dict.fromkeys(c for name in names for c in GROUPS.get(name, [name])))
    # Runs under another limit are kept apart, since their misses mean something else.
    return f"{kind}/" if limit == usual_limit else f"{kind}, {limit:g} s/", limit, labels


def check_agreement(name, runs):
    if runs and (problem := disagreement(runs, runs[0].minimize)):
        raise SystemExit(f"{name}: {problem}")


def runner(name, load, limit, on_other_version):
    """A function that makes one run, if there is one. Only its first call loads the model."""
    bench = cache(lambda: None if (model := load()) is None else Bench(name, model))

    def run_once(label, repeat):
        if not bench() or (label == NATIVE_COUNTS and bench().model.has_objective()):
            return None
        run = on_other_version if package_of(label) else bench().run
        return run(label, limit, repeat)

    return run_once


def run_kind(kind, arguments, record, cache_folder, versions):
    prefix, limit, labels = setting(kind, arguments)
    labels = installed(labels)
    # Another version judges if there is one, or else each gain would shrink the set of files.
    judge = next((c for c in labels if package_of(c) and contender_of(c) == JUDGES[0]), JUDGES[0])
    for instance, load in instances_in(arguments.folder, kind, cache_folder, arguments.only):
        runs = record.of(name := prefix + instance)
        run_once = runner(name, load, limit, partial(versions.run, kind, instance, name))
        if arguments.rerun:
            runs[:] = [run for run in runs if run.contender not in labels]
        known = len(runs)
        if kind == "counts":
            measure(run_once, kind, [judge], 1, runs)
            if is_trivial(kind, runs, JUDGES[:1]):
                measure(run_once, kind, JUDGES[1:], 1, runs)
        if not is_trivial(kind, runs):
            measure(run_once, kind, labels, arguments.repeats, runs)
        if len(runs) > known:
            record.save()
            check_agreement(name, runs)


def print_kind(kind, arguments, record):
    """Print the tables of the known runs, and return the runs for the plot."""
    prefix, limit, labels = setting(kind, arguments)
    chosen = [
        name
        for name in record.runs
        if name.startswith(prefix) and re.search(arguments.only, name.removeprefix(prefix))
    ]
    if not arguments.contenders:
        known = [run.contender for name in chosen for run in record.of(name)]
        labels = list(dict.fromkeys([*labels, *filter(package_of, known)]))
    table = []
    for name in chosen:
        check_agreement(name, runs := record.of(name))
        medians = {c: run for c, run in record.medians(name).items() if c in labels}
        if medians and not is_trivial(kind, runs) and (not arguments.hard or is_hard(medians)):
            table.append(medians)
    if table:
        print_tables(kind, table, [c for c in labels if any(c in runs for runs in table)], limit)
    return [] if kind in WITH_VALUES else for_the_plot(table, limit)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, nargs="?", help="without it, nothing is run")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--only", default="", help="a regular expression for the instances' names")
    groups = " and ".join(GROUPS)
    parser.add_argument("--contenders", nargs="+", help=f"in place of each kind's; also {groups}")
    parser.add_argument("--also", nargs="+", default=[], help="further ones, such as selnet@FOLDER")
    parser.add_argument("--limit", type=float, help="in place of each kind's own")
    parser.add_argument("--hard", action="store_true", help="only hard models that someone solves")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--json", type=Path, help="keeps the runs, and goes on from those in it")
    parser.add_argument("--rerun", action="store_true", help="replace these contenders' known runs")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the prepared instances")
    parser.add_argument("--plot", help="a cactus plot of the kinds that have the same contenders")
    arguments = parser.parse_args()
    if not arguments.folder and not (arguments.json and arguments.json.exists()):
        parser.error("give a folder of instances, or a JSON file of runs")

    record, plotted = Record(arguments.json), []
    with tempfile.TemporaryDirectory() as scratch:
        (cache_folder := arguments.cache or Path(scratch)).mkdir(exist_ok=True)
        with Versions(arguments.folder, cache_folder) as versions:
            for kind in arguments.kinds:
                if arguments.folder:
                    run_kind(kind, arguments, record, cache_folder, versions)
                plotted += print_kind(kind, arguments, record)
    if arguments.plot:
        Comparison(plotted).plot(arguments.plot)


if __name__ == "__main__":
    main()
