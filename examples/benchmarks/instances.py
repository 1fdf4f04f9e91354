"""The public instances in a folder, each as its kind and a CPMpy model."""

import sys
from itertools import combinations, islice

import cpmpy as cp

import cpmpy_selnet as sn


def _pickled(path):
    sys.setrecursionlimit(100_000)
    return cp.Model.from_file(str(path))


def _roster(path):
    from cpmpy.tools.io.nurserostering import load_nurserostering

    return load_nurserostering(str(path))


def _set_cover(path):
    numbers = map(int, path.read_text().split())
    rows, columns = islice(numbers, 2)
    costs, x = list(islice(numbers, columns)), cp.boolvar(shape=columns, name="x")
    covers = [cp.any(x[i - 1] for i in islice(numbers, next(numbers))) for _ in range(rows)]
    return cp.Model(covers, minimize=cp.sum(costs * x))


def _clique(path):
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()]
    edges = {frozenset(int(node) - 1 for node in line[1:3]) for line in lines if line[0] == "e"}
    x = cp.boolvar(shape=next(int(line[2]) for line in lines if line[0] == "p"), name="x")
    apart = [pair for pair in combinations(range(len(x)), 2) if frozenset(pair) not in edges]
    return cp.Model([~x[u] | ~x[v] for u, v in apart], maximize=cp.sum(x))


READERS = {
    "*.pickle": ("cpmpy", _pickled),
    "*.wcnf": ("wcnf", sn.load),
    "*.knf": ("knf", sn.load),
    "*.cnfp": ("knf", sn.load),
    "*.opb": ("opb", sn.load),
    "nurse*.txt": ("optimisation", _roster),
    "scp*.txt": ("optimisation", _set_cover),
    "*.clq": ("optimisation", _clique),
}


def models_in(folder, kind):
    for pattern, (its_kind, read) in READERS.items():
        for path in sorted(folder.rglob(pattern)) if its_kind == kind else ():
            yield path.name, read(path)
