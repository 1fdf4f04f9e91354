"""Boosted clauses: the same solutions, at least as much propagation, and the same on every run."""

import shutil
from itertools import combinations

import cpmpy as cp
import pytest
from helpers.tight_models import TightModel, dominating_set
from helpers.truth import seeds, values_of
from pysat.formula import CNF, IDPool
from pysat.solvers import Solver

import cpmpy_selnet as sn
from cpmpy_selnet.backends.log import ClauseLog, LoggingSink
from cpmpy_selnet.backends.pysat.catalogue import why_unusable
from cpmpy_selnet.cli import main
from cpmpy_selnet.encoding.encoder import Encoder
from cpmpy_selnet.encoding.options import Options
from cpmpy_selnet.encoding.sink import as_lists
from cpmpy_selnet.frontends.compiler import Compiler
from cpmpy_selnet.frontends.expressions.reading import conjuncts, variables_in
from cpmpy_selnet.search.hard import boosting
from cpmpy_selnet.support.stopping import Stop


def exported(model, tmp_path, **options):
    """The clauses, in which ``x[i]`` is the variable i + 1."""
    sn.write_dimacs(model, path := tmp_path / "model.cnf", **options)
    return CNF(from_file=str(path)).clauses


def projections(clauses, n):
    found = set()
    with Solver("glucose4", bootstrap_with=[*clauses, [n, -n]]) as solver:
        while solver.solve():
            own = solver.get_model()[:n]
            found.add(tuple(int(literal > 0) for literal in own))
            solver.add_clause([-literal for literal in own])
    return found


def flushed(constraints, limit=10**6, **keywords):
    """What boosting says, and the clauses, in which the variables are numbered by their names."""
    log = ClauseLog(limit)
    compiler = Compiler(Encoder(LoggingSink(log, IDPool())))
    compiler.variables.declare(variables_in(constraints))
    compiler.add(conjuncts(constraints))
    compiler.post(Options(), Stop())
    said = boosting.flush_boosted(compiler.encoder, log, Options(), Stop(), **keywords)
    assert not compiler.encoder.waiting_sums(Options(), Stop())
    return said, [clause for batch in log.batches() for clause in as_lists(batch)]


@pytest.mark.parametrize("seed", seeds(15, 150))
def test_a_file_has_exactly_the_solutions_of_the_model(seed, tmp_path):
    case = TightModel(seed)
    clauses = exported(cp.Model(case.others, case.count()), tmp_path, boost=True)
    assert projections(clauses, len(case.x)) == case.solutions()


@pytest.mark.parametrize("seed", seeds(15, 150))
def test_the_search_for_cores_may_be_cut_off_at_any_point(seed):
    case = TightModel(seed)
    _, clauses = flushed([*case.others, case.count()], work=40 * seed)
    assert projections(clauses, len(case.x)) == case.solutions()


def test_it_says_what_it_did():
    x = cp.boolvar(shape=(4, 4), name="x")
    rows = [cp.any(row) for row in x]
    said, _ = flushed([*rows, cp.sum(x) <= 3])
    assert str(said) == "boosted a bound on 16 literals (cores: 4, refuted)"


def test_it_says_why_it_did_nothing():
    x, y = cp.boolvar(shape=(4, 4), name="x"), cp.boolvar(shape=15, name="y")
    rows, count = [cp.any(row) for row in x], cp.sum(x) <= 3
    wide = cp.boolvar(shape=(20, 20), name="wide")
    for why_not, constraints, keywords in (
        (boosting.NO_BOUND, [*rows, y[0].implies(count)], {}),
        (boosting.NOT_DOMINANT, [*rows, count, cp.sum(y) <= 3], {"only_if_hard": True}),
        (boosting.TOO_LARGE, [*rows, count], {"limit": 10}),
        (boosting.HARD_ELSEWHERE, [count, y[0], ~y[0]], {}),
        (boosting.EASY, [*rows, count], {"only_if_hard": True}),
        (boosting.EASY, [count], {}),
        (boosting.NO_CORE, [*map(cp.any, wide), cp.sum(wide) <= 3], {"work": 0}),
    ):
        assert str(flushed(constraints, **keywords)[0]) == f"not boosted: {why_not}"


@pytest.mark.parametrize("seed", seeds(12, 100))
def test_a_full_decomposition_has_each_solution_once(seed):
    case = TightModel(seed, n=8)
    given = [*case.others, case.count()]
    model = cp.Model(sn.decompose_cardinality(given, boost=True, full_encoding=True))
    found = []
    model.solveAll(solver="selnet", display=lambda: found.append(values_of(case.x)))
    assert sorted(found) == sorted(case.solutions())


@pytest.mark.parametrize("seed", seeds(12, 100))
def test_the_count_stays_arc_consistent(seed, tmp_path):
    case = TightModel(seed, n=9, is_weighted=False, relation="<=")
    clauses = exported(cp.Model(case.others, case.count()), tmp_path, boost=True)
    switch = 1 + max(abs(literal) for clause in [*clauses, [9]] for literal in clause)
    # PySAT reports only what follows from assumptions, so every clause has to depend on one.
    with Solver("glucose4", bootstrap_with=[[-switch, *clause] for clause in clauses]) as solver:
        for true in combinations(case.terms, max(case.bound, 0)):
            is_consistent, implied = solver.propagate([switch, *true])
            assert not is_consistent or {-t for t in case.terms if t not in true} <= set(implied)


def test_a_tight_count_gets_fewer_clauses_and_an_easy_proof(tmp_path):
    model, _ = dominating_set(12, 30)
    plain, boosted = (exported(model, tmp_path, boost=boost) for boost in (False, True))
    assert len(boosted) < len(plain)
    for clauses, answer in ((plain, None), (boosted, False)):
        with Solver("glucose4", bootstrap_with=clauses) as solver:
            solver.conf_budget(3000)
            assert solver.solve_limited() is answer


def test_the_cores_of_a_decomposition_come_from_the_constraints_that_stay():
    model, x = dominating_set(12, 30)
    direct = cp.DirectConstraint("add_clause", ([x[0, 0], x[5, 5]],))
    clauses = sn.decompose_cardinality([model.constraints, direct], boost=True)
    assert any(clause is direct for clause in clauses)
    solver = cp.SolverLookup.get("pysat", cp.Model(clauses))
    solver.native_model.conf_budget(3000)
    assert solver.native_model.solve_limited() is False


def test_the_command_writes_the_same_bytes_each_time(tmp_path):
    pairs = "".join(f"{i} {i % 40 + 1} 0\n{i} {(i + 6) % 40 + 1} 0\n" for i in range(1, 41))
    count = " ".join(map(str, ["k 19", *range(-40, 1)]))
    (given := tmp_path / "m.knf").write_text(f"p knf 40 81\n{pairs}{count}\n", encoding="ascii")

    def written(*flags):
        assert main(["encode", str(given), "-o", str(tmp_path / "m.cnf"), *flags]) == 0
        return (tmp_path / "m.cnf").read_bytes()

    assert written("--boost") == written("--boost") != written()


@pytest.mark.parametrize("name", ["kissat404", "external"])
@pytest.mark.parametrize(("most", "is_boosted"), [(30, True), (60, False)])
def test_a_solver_without_budgets_is_boosted_if_the_count_is_hard(name, most, is_boosted, capsys):
    if not shutil.which("cadical") if name == "external" else why_unusable(name):
        pytest.skip(f"{name} cannot run here")
    keywords = {"command": "cadical -q"} if name == "external" else {}
    model, _ = dominating_set(12, most)
    assert model.solve(solver=f"selnet:{name}", verbose=True, **keywords) == (most == 60)
    assert ("boosted a bound on 144 literals" in capsys.readouterr().err) == is_boosted


def test_boost_must_be_true_or_false(tmp_path):
    with pytest.raises(TypeError, match="boost must be True or False"):
        sn.decompose_cardinality([], boost="yes")
    with pytest.raises(TypeError, match="boost must be True or False"):
        sn.write_dimacs(cp.Model(), tmp_path / "m.cnf", boost=1)
