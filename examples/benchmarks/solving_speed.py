"""Time from model to answer: our networks beside every peer, on generated families and on files.

python examples/benchmarks/solving_speed.py [FOLDER] [--limit 5] [--seeds 3] [--plot cactus.png]
"""

import argparse
import random
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import cloudpickle
import cpmpy as cp
from cpmpy.solvers.solver_interface import ExitStatus
from families import FAMILIES, HELD_OUT, TUNED_ON
from markdown_table import print_table
from tqdm import tqdm

import cpmpy_selnet as sn
from cpmpy_selnet import canvas
from cpmpy_selnet.encoding.ordering import Ordering
from cpmpy_selnet.stopping import Stop
from cpmpy_selnet.tools import figures
from cpmpy_selnet.tools.comparison.contenders import Settings, contender_named
from cpmpy_selnet.tools.comparison.contest import disagreement
from cpmpy_selnet.tools.comparison.isolation import run_isolated
from cpmpy_selnet.tools.comparison.job import Job
from cpmpy_selnet.tools.comparison.packing import packed
from cpmpy_selnet.tools.comparison.peers import PEERS
from cpmpy_selnet.tools.comparison.results import Comparison, Run

SAT_SOLVERS = ["glucose4", "cadical195"]
OURS = ["auto", "pw_hbit", "auto unordered", "pw_hbit unordered"]


def unordered(job, model, report):
    """One of ours with the literals as the sum has them, to show what the ordering gives."""
    Ordering.arrange = lambda self, tally: tally.repeated()
    job(model, report)


def pysat_in_a_loop(sat_solver, model, report):
    """CPMpy's ``pysat`` cannot optimise, so do what its users do: demand better until it fails."""
    start, best = time.perf_counter(), None
    solver = cp.SolverLookup.get(f"pysat:{sat_solver}", cp.Model(model.constraints))
    objective = model.objective_
    solver += objective >= objective.get_bounds()[0]  # so that all its variables get values
    while solver.solve():
        best = int(objective.value())
        solver += objective < best if model.objective_is_min else objective > best
    assert solver.status().exitstatus == ExitStatus.UNSATISFIABLE
    report(solve_time=time.perf_counter() - start, objective=best)
    report(conflicts=solver.native_model.accum_stats()["conflicts"])
    report(status="unsat" if best is None else "optimal", is_over=True)


def from_file(path, rng):
    model = sn.load(path)
    rng.shuffle(model.constraints)  # a seed's only way to matter
    return model


def run_one(name, model, entry):
    label, sat_solver, limit, seed = entry
    call = job = Job(contender_named(label.split()[0], Settings(sat_solver, {})), limit, seed)
    if label.endswith("unordered"):
        call = partial(unordered, job)
    elif label == "pysat" and model.has_objective():
        call = partial(pysat_in_a_loop, sat_solver)
    fields = run_isolated(cloudpickle.dumps(call), packed(model), limit, Stop())
    return Run(name, f"{label}:{sat_solver}", seed, **fields)


def run_all(makers, contenders, seeds, limit, parallel):
    runs = []
    for name, seed in tqdm([(name, seed) for name in makers for seed in seeds], disable=None):
        model = makers[name](random.Random(seed))
        jobs = [
            (contender, sat_solver, limit, seed)
            for contender in contenders
            for sat_solver in (["cp-sat"] if contender == "ortools" else SAT_SOLVERS)
        ]
        with ThreadPoolExecutor(parallel) as pool:
            batch = list(pool.map(partial(run_one, name, model), jobs))
        if problem := disagreement(batch, model.objective_is_min):
            raise SystemExit(f"{name}, seed {seed}: {problem}")
        runs += batch
    return runs


class Scores:
    """Seconds, where a run without an answer within the limit counts as twice the limit."""

    def __init__(self, runs, limit):
        self.limit = limit
        self.runs = defaultdict(list)
        for run in runs:
            self.runs[run.contender.partition(":")[0]].append(run)

    def seconds(self, contender, families=None, sat_solver=None):
        return [
            run.time_to_answer if run.time_to_answer <= self.limit else 2 * self.limit
            for run in self.runs[contender]
            if families is None or run.model in families
            if sat_solver is None or run.contender.endswith((sat_solver, "cp-sat"))
        ]

    def mean(self, contender, families=None):
        return geometric_mean(self.seconds(contender, families))

    def conflicts(self, contender, family):
        runs = [run for run in self.runs[contender] if run.model == family]
        if any(run.time_to_answer > self.limit for run in runs):
            return "-"
        return f"{geometric_mean(run.conflicts + 1 for run in runs) - 1:,.0f}"


def print_summary(scores, names):
    groups = {
        "all": names,
        "tuned on": [family.__name__ for family in TUNED_ON if family.__name__ in names],
        "held out": [family.__name__ for family in HELD_OUT if family.__name__ in names],
    }
    groups = {title: members for title, members in groups.items() if members}
    header = ["contender", *(f"total s, {name}" for name in SAT_SOLVERS), "time-outs"]
    rows = []
    for contender in scores.runs:
        seconds = scores.seconds(contender)
        rows.append(
            [
                contender,
                *(f"{sum(scores.seconds(contender, None, name)):.0f}" for name in SAT_SOLVERS),
                f"{sum(s > scores.limit for s in seconds)} of {len(seconds)}",
                *(
                    f"{scores.mean('pysat', g) / scores.mean(contender, g):.1f}"
                    for g in groups.values()
                ),
            ]
        )
    print_table(header + [f"speed-up on pysat, {title}" for title in groups], rows)


def print_families(scores, names):
    rows, shown = [], ["auto", "pw_hbit", "pysat", "ortools"]
    for name in names:
        mean = partial(scores.mean, families=[name])
        best = min((peer for peer in PEERS if peer in scores.runs), key=mean)
        times = [f"{mean(contender):.2f}" for contender in shown]
        ratios = [f"{mean(peer) / mean('auto'):.2f}" for peer in ("pysat", best, "ortools")]
        rows.append([name, *times, f"{mean(best):.2f} {best}", *ratios])
    over_auto = ["pysat / auto", "best peer / auto", "ortools / auto"]
    print_table(["family, s", *shown, "best peer", *over_auto], rows)
    shown = ["auto", "pw_hbit", "pysat", "totalizer", "kmtotalizer", "cardnetwrk"]
    shown = [contender for contender in shown if contender in scores.runs]
    rows = [[name, *(scores.conflicts(contender, name) for contender in shown)] for name in names]
    print_table(["family, conflicts", *shown], rows)


def plot_cactus(scores, path):
    figure = canvas.new_figure(10, 4.2)
    for axes, sat_solver in zip(figure.subplots(1, 2, sharey=True), SAT_SOLVERS, strict=True):
        for place, contender in enumerate(scores.runs):
            solved = sorted(
                s for s in scores.seconds(contender, None, sat_solver) if s <= scores.limit
            )
            look = {
                "linewidth": 2.5 if contender in OURS[:2] else 1.2,
                "linestyle": ["-", "--"][place // 10],
            }
            axes.plot(range(1, len(solved) + 1), solved, label=contender, **look)
        axes.set(title=sat_solver, xlabel="instances solved", yscale="log")
        axes.yaxis.set(major_formatter="{x:g}", minor_formatter="")
    figure.axes[0].set_ylabel("seconds from model to answer")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    figures.save(figure, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="instance files to run as well")
    parser.add_argument("--families", nargs="*", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=PEERS)
    parser.add_argument("--limit", type=float, default=5)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=100, help="tuning used seeds below this")
    parser.add_argument("--parallel", type=int, default=1, help="runs at a time; one core each")
    parser.add_argument("--plot")
    parser.add_argument("--csv")
    arguments = parser.parse_args()

    makers = {name: FAMILIES[name] for name in arguments.families}
    for path in sorted(arguments.folder.iterdir()) if arguments.folder else []:
        try:
            sn.load(path)
            makers[path.name] = partial(from_file, path)
        except (sn.FormatError, OSError) as error:
            print(f"left out: {error}")
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    contenders = [*OURS, "pysat", *arguments.peers, "ortools"]
    runs = run_all(makers, contenders, seeds, arguments.limit, arguments.parallel)
    if arguments.csv:
        Comparison(runs).to_csv(arguments.csv)
    for run in runs:
        if run.status in ("error", "unsupported"):
            print(f"{run.model}, {run.contender}: {run.note}")
    scores = Scores(runs, arguments.limit)
    print_summary(scores, list(makers))
    print_families(scores, list(makers))
    if arguments.plot:
        plot_cactus(scores, arguments.plot)


if __name__ == "__main__":
    main()
