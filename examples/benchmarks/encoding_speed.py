"""How quickly formulas are made and posted. Every measurement is a new process, so it starts cold.

python examples/benchmarks/encoding_speed.py [--seeds 5] [--only WORD]
"""

import argparse
import multiprocessing
import random
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import median

import cpmpy as cp
from markdown_table import print_header, print_row
from ortools.sat.python import cp_model
from pysat.card import CardEnc, EncType

import cpmpy_selnet as sn

# Each case takes a random generator, prepares its input, and returns the call to be timed.


def _signed(rng, variables):
    return [x if rng.random() < 0.5 else ~x for x in variables]


def solve_one_count(n, k, solver, rng):
    x = cp.boolvar(shape=n)
    return partial(cp.Model(cp.sum(rng.sample(list(x), n)) <= k).solve, solver=solver)


def generate(n, k, encode, rng, warm=False):
    call = partial(encode, rng.sample(range(1, n + 1), n), k)
    if warm:
        call()
    return call


def post(constraints, solver):
    model = cp.Model(constraints)
    return lambda: cp.SolverLookup.get(solver, model).native_model  # which encodes what waits


def post_clauses(solver, rng):
    x = list(cp.boolvar(shape=20_000))
    return post([cp.any(_signed(rng, rng.sample(x, 3))) for _ in range(60_000)], solver)


def post_counts(solver, rng):
    x = list(cp.boolvar(shape=3000))
    shapes = [(30, 7)] * 300 + [(300, 40)] * 30
    return post([cp.sum(rng.sample(x, n)) <= k for n, k in shapes], solver)


def post_huge(rng):
    return post([cp.sum(rng.sample(list(cp.boolvar(shape=100_000)), 100_000)) <= 1000], "selnet")


def _cpsat_model(rng):
    model = cp_model.CpModel()
    x = [model.new_bool_var(f"x{i}") for i in range(5000)]
    for _ in range(1000):
        model.add(cp_model.LinearExpr.sum(rng.sample(x, 100)) <= 10)
    return model


def rewrite(rng):
    return partial(sn.rewrite_cpsat, _cpsat_model(rng))


def add_bool_or(rng):
    """The same clauses, already worked out, through CP-SAT's own calls."""
    proto = sn.rewrite_cpsat(_cpsat_model(rng)).proto
    clauses = [list(c.bool_or.literals) for c in list(proto.constraints)[1000:]]
    variables = len(proto.variables)

    def call():
        model = cp_model.CpModel()
        literals = [model.new_bool_var("") for _ in range(variables)]
        literals += [~x for x in reversed(literals)]
        for clause in clauses:
            model.add_bool_or([literals[reference] for reference in clause])
        return model

    return call


cardnetwrk = partial(CardEnc.atmost, encoding=EncType.cardnetwrk)
CASES = [  # what is measured, ours, the peer's name, the peer
    *(
        (
            f"`Model.solve`, at most {k} of {n}",
            partial(solve_one_count, n, k, "selnet"),
            "`pysat`",
            partial(solve_one_count, n, k, "pysat"),
        )
        for n, k in [(1000, 500), (5000, 1000)]
    ),
    *(
        (
            f"`atmost`, 1000 of {n}{', template cached' * warm}",
            partial(generate, n, 1000, sn.atmost, warm=warm),
            "`cardnetwrk`",
            partial(generate, n, 1000, cardnetwrk, warm=warm),
        )
        for n, warm in [(10_000, False), (10_000, True), (100_000, False)]
    ),
    *(
        (title, partial(case, "selnet"), "`pysat`", partial(case, "pysat"))
        for title, case in [("Post 60,000 clauses", post_clauses), ("Post 330 counts", post_counts)]
    ),
    ("Post at most 1000 of 100000", post_huge, None, None),
    ("`rewrite_cpsat`, 1000 counts of 100", rewrite, "`add_bool_or`", add_bool_or),
]


def _peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # Linux gives kilobytes


def _measure(case, seed):
    call = case(random.Random(seed))
    before, start = _peak_megabytes(), time.perf_counter()
    result = call()
    seconds = time.perf_counter() - start
    del result  # only now, so that freeing it is not timed
    return seconds, _peak_megabytes(), _peak_megabytes() - before


def measure(case, seed):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, case, seed).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", default="", help="the cases with this in their title")
    arguments = parser.parse_args()
    titles = ["case", "ours, s", "peak MB (added)", "peer", "peer, s", "peer / ours (range)"]
    print_header(titles, text_columns=(0, 3))
    for title, ours, peer_name, peer in CASES:
        if arguments.only not in title:
            continue
        # In turns, so that a slow spell of the machine falls on both.
        runs = [(measure(ours, s), peer and measure(peer, s)) for s in range(arguments.seeds)]
        seconds, peak, added = map(median, zip(*(run for run, _ in runs), strict=True))
        cells = [title, f"{seconds:.3f}", f"{peak:.0f} ({added:.0f})", "", "", ""]
        if peer:
            ratios = [theirs[0] / own[0] for own, theirs in runs]
            spread = f"{median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})"
            cells[3:] = [peer_name, f"{median(theirs[0] for _, theirs in runs):.3f}", spread]
        print_row(cells)


if __name__ == "__main__":
    main()
