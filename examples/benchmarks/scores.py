"""The tables of the public benchmark. A ``table`` has each model's median runs, by contender."""

from dataclasses import replace
from math import inf
from statistics import geometric_mean

from lineups import EVERYWHERE, RACE, SIDES, SWITCHES, WITH_VALUES
from markdown_table import print_table
from versions import contender_of, package_of

# What a race would take if it cost nothing, and each side had the machine to itself.
IDEAL_RACE = "the quicker side"
FAILED = ("error", "unsupported")
SHORTEST = 0.05  # No time counts as less.
HARD = 1  # A model counts as hard if some contender takes so many seconds.


def print_tables(kind, table, labels, limit):
    def pairs(old, new):
        return [(runs[old], runs[new]) for runs in table if old in runs and new in runs]

    print_times(kind, list(map(with_ideal_race, table)), [*labels, IDEAL_RACE], limit)
    switches = {program: pairs(old, new) for program, (old, new) in SWITCHES.items()}
    print_gains([f"{kind}: program", "without us", "with us"], switches, limit)
    versions = {c: pairs(c, contender_of(c)) for c in labels if package_of(c)}
    print_gains([f"{kind}: contender", "that version", "this one"], versions, limit)
    if kind in WITH_VALUES:
        print_values([runs for runs in table if len(runs) == len(labels)], labels)
    else:
        print_losses([runs for runs in table if runs.keys() >= {RACE, *SIDES}], limit)


def seconds(run, limit):
    """A run without a proof within the limit counts as twice the limit."""
    return max(run.time_to_answer, SHORTEST) if run.time_to_answer <= limit else 2 * limit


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
