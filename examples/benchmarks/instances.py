"""The public instances in a folder, by kind."""

import csv
import lzma
import re
import sys
import tempfile
from functools import partial
from hashlib import sha256
from itertools import combinations, islice
from pathlib import Path

import cpmpy as cp
from measuring import Bench
from pysat.formula import WCNF

import cpmpy_selnet as sn
from cpmpy_selnet.cpsat.proto import model_from_text

# These are in OPB, but were collected as files of clauses and counts.
OPB_OF_COUNTS = r"11-pigeons|chnl15_16|cracpb1\.0\.s|n_100_lr|fpga40_39|cubic_vc_200|3col-almost"


def _stem(path):
    return path.name.removesuffix(".xz").rpartition(".")[0]


def _pickled(path):
    sys.setrecursionlimit(100_000)
    with tempfile.NamedTemporaryFile() as plain:
        data = path.read_bytes()
        Path(plain.name).write_bytes(lzma.decompress(data) if path.suffix == ".xz" else data)
        return cp.Model.from_file(plain.name)


def _native(path):
    return model_from_text(lzma.decompress(path.read_bytes()).decode())


def roster(path):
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


def _optimum(path):
    """Look the optimum up in the list beside the file, or else prove it."""
    with path.with_name("SOURCES.tsv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            if row.get("file") == path.name and row.get("optimum"):
                return int(row["optimum"])
    run = Bench(path.stem, sn.load(path)).run("selnet", limit=120)
    if run.status != "optimal":
        raise SystemExit(f"the optimum of {path.name} is not known")
    return run.objective


def _bounds_around_optimum(path):
    """As KNF, the bound at the optimum and the one past it, if all soft clauses weigh the same."""
    formula = WCNF(from_file=str(path))
    if len(set(formula.wght)) != 1:
        return {}
    lines, counted, top = list(formula.hard), {}, formula.nv
    for clause in formula.soft:
        if len(clause) > 1 or abs(clause[0]) in counted:
            lines.append([*clause, -(top := top + 1)])
            clause = [top]
        counted[abs(clause[0])] = clause[0]
    reachable = len(counted) - _optimum(path) // formula.wght[0]
    texts = {}
    for answer, least in (("sat", reachable), ("unsat", reachable + 1)):
        rows = [
            " ".join(map(str, row)) + " 0\n" for row in [*lines, ["k", least, *counted.values()]]
        ]
        texts[answer] = f"p knf {top} {len(rows)}\n" + "".join(rows)
    return texts


def _around_optimum(path, answer, cache):
    """Proving an optimum is slow, so the bounds are kept in the folder ``cache``."""
    kept = cache / sha256(path.read_bytes()).hexdigest()
    if not kept.exists():
        draft = Path(tempfile.mkdtemp(dir=cache))
        for name, text in _bounds_around_optimum(path).items():
            (draft / f"{name}.knf").write_text(text)
        draft.rename(kept)
    return sn.load(file) if (file := kept / f"{answer}.knf").exists() else None


READERS = {
    "counts": {"*.knf": sn.load, "*.cnfp": sn.load, "*.opb": sn.load},
    "maxsat": {"*.wcnf": sn.load},
    "opb": {"*.opb": sn.load},
    "cpmpy": {"cpmpy/*.pickle": _pickled},
    "puzzles": {"sets/cpmpy/*.xz": _pickled, "sets/xcsp/*.xz": _pickled},
    "schedules": {"sets/sched/*.xz": _pickled},
    "optimisation": {"*/nurse*.txt": roster, "*/scp*.txt": _set_cover, "*/*.clq": _clique},
    "native": {"sets/cpsat/*.xz": _native},
    "many": {"many/*.xz": sn.load},
    "tight-bounds": {},
    "tight-optima": {"tight/*.wcnf.xz": sn.load},
    "more-cpmpy": {"more/examples/*.xz": _pickled},
    "more-puzzles": {"more/cpmpy/*.xz": _pickled, "more/xcsp/*.xz": _pickled},
    "more-schedules": {"more/sched/*.xz": _pickled},
}
AROUND_OPTIMUM = {"counts": "*.wcnf", "tight-bounds": "tight/*.wcnf.xz"}


def instances_in(folder, kind, cache, only=""):
    """Yield each name, and a function that loads the model, or returns None if there is none.

    ``only`` is a regular expression for the files' names, without their extensions.
    """

    def files(pattern):
        return [path for path in sorted(folder.glob(pattern)) if re.search(only, _stem(path))]

    for pattern, read in READERS[kind].items():
        for path in files(pattern):
            if pattern != "*.opb" or bool(re.search(OPB_OF_COUNTS, path.name)) == (
                kind == "counts"
            ):
                yield _stem(path), partial(read, path)
    for path in files(AROUND_OPTIMUM[kind]) if kind in AROUND_OPTIMUM else ():
        for answer in ("sat", "unsat"):
            yield f"{_stem(path)}-{answer}", partial(_around_optimum, path, answer, cache)


def models_in(folder, kind, only=""):
    with tempfile.TemporaryDirectory() as cache:
        for name, load in instances_in(folder, kind, Path(cache), only):
            if (model := load()) is not None:
                yield name, model
