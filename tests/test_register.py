"""``register``: our networks inside CPMpy's own SAT solvers."""

import random
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import cpmpy as cp
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.pindakaas import CPM_pindakaas
from cpmpy.solvers.pysat import CPM_pysat
from cpmpy.tools.explain import marco, mus
from cpmpy.tools.io.dimacs import write_dimacs
from cpmpy.transformations.to_cnf import to_cnf
from helpers.truth import NETWORKS, RELATIONS, brute_force, enumerated, pigeons, projected, seeds
from helpers.tuning import ALWAYS_HARD, tuned

import cpmpy_selnet as sn

needs_pindakaas = pytest.mark.skipif(not find_spec("pindakaas"), reason="needs pindakaas")
DECIDERS = ["pysat", "pysat:gluecard4", pytest.param("pindakaas", marks=needs_pindakaas)]
x = cp.boolvar(shape=60, name="x")
COUNT = cp.sum(x) <= 20


@pytest.fixture(autouse=True)
def without_pypblib(monkeypatch):
    monkeypatch.setattr(CPM_pysat, "_pb", None, raising=False)


def methods():
    return [
        {name: value for name, value in vars(owner).items() if callable(value)}
        for owner in (CPM_pysat, CPM_pindakaas)
    ]


def clauses_of(constraint):
    return cp.SolverLookup.get("rc2").add(constraint).native_model.hard


def size_in(network):
    return len(sn.atmost(range(1, 61), 20, network=network).clauses)


def random_case(seed):
    rng = random.Random(seed)
    booleans, y = list(cp.boolvar(shape=6)), cp.intvar(-1, 2)

    def literal():
        return rng.choice([(b := rng.choice(booleans)), ~b])

    def comparison():
        terms = [literal() for _ in range(rng.randint(2, 8))] + [y] * (rng.random() < 0.3)
        weights = [rng.choice([1] if seed % 2 else [-7, -1, 1, 2, 5, 40]) for _ in terms]
        total = cp.sum(terms) if seed % 2 else cp.sum(cp.cpm_array(terms) * weights)
        bound = sum(weight for weight in weights if rng.random() < 0.5)
        plain = RELATIONS[rng.choice(list(RELATIONS))](total, bound)
        return rng.choice([plain, literal().implies(plain), literal() == plain, literal() | plain])

    options = {"network": rng.choice(NETWORKS), "full_encoding": rng.random() < 0.3}
    variables = [*booleans, y]
    return [comparison() for _ in range(3)], variables, options


@pytest.mark.parametrize("name", DECIDERS)
@pytest.mark.parametrize("seed", seeds(8, 60))
def test_solutions_against_brute_force(name, seed):
    constraints, variables, options = random_case(seed)
    solver = cp.SolverLookup.get(name)
    solver.user_vars.update(variables)
    with sn.register(**options):
        solver += constraints[:2]
        solver.add(constraints[2])
        found = enumerated(solver, variables)
    assert sorted(found) == sorted(brute_force(constraints, variables))


@pytest.mark.parametrize("seed", seeds(8, 60))
def test_optima_against_brute_force(seed):
    constraints, variables, options = random_case(seed)
    objective = cp.sum(cp.cpm_array(variables) * [3, -2, 5, 1, 1, -4, 2])
    # CPMpy's rc2 raises on a model without a solution, so this one always has one.
    constraints = [cp.all(constraints) | (objective <= -4)]
    model = cp.Model(constraints, maximize=objective)
    with sn.register(**options):
        assert model.solve(solver="rc2")
    assert model.objective_value() == max(brute_force(constraints, variables, objective).values())


@needs_pindakaas
def test_to_cnf_and_cpmpys_dimacs_writer():
    few, weights = list(x[:6]), [3, 5, 7, 2, 2, 9]
    constraints = [x[0].implies(cp.sum(few) == 3), cp.sum(x[:6] * weights) <= 15]
    with sn.register():
        cnf, text = to_cnf(constraints), write_dimacs(cp.Model(COUNT))
    assert projected(cnf, few) == set(brute_force(constraints, few))
    assert sum(line.endswith(" 0") for line in text.splitlines()) == size_in("pw_hbit")


@pytest.mark.parametrize("name", DECIDERS)
def test_unsatisfiable_subsets(name):
    soft = [cp.sum(x[:8]) >= 5, x[9] | x[10], cp.sum(x[:8] * list(range(2, 10))) <= 19]
    with sn.register():
        assert set(mus(soft, solver=name)) == {soft[0], soft[2]}


@needs_pindakaas
def test_pindakaas_has_a_core_after_bounds_that_contradict_each_other():
    with sn.register():
        solver = CPM_pindakaas(cp.Model(COUNT, cp.sum(x) >= 30))
    assert not solver.solve(assumptions=[x[9]])
    assert solver.get_core() == []


@pytest.mark.parametrize("one_by_one", [False, True])
@pytest.mark.parametrize("seed", seeds(12, 80))
def test_a_new_pysat_against_brute_force(seed, one_by_one):
    constraints, variables, options = random_case(seed)
    with sn.register(**options if seed % 3 == 0 else {}):
        solver = CPM_pysat(None if one_by_one else cp.Model(constraints[:2]))
        tuned(solver.pysat_solver, ALWAYS_HARD)
        solver.user_vars.update(variables)
        for constraint in constraints[:2] * one_by_one:
            solver += constraint
            solver.solve(time_limit=60)
    solver += (later := cp.sum(variables[:6]) <= 4)  # CPMpy itself encodes this one.
    truth = brute_force([*constraints[:2], later], variables)
    assert sorted(enumerated(solver, variables)) == sorted(truth)


def test_a_new_pysat_gets_our_search_and_the_statistics_say_so():
    cells = cp.boolvar(shape=(30, 7))
    model = cp.Model([cp.sum(r) <= 5 for r in cells], [cp.sum(c) >= 22 for c in cells.T])
    with sn.register() as registration:
        assert cp.Model(x[0] | x[1]).solve(solver="pysat")
        assert registration.statistics()["counts"] == 0
        assert not model.solve(solver="pysat", time_limit=60)
        before = registration.statistics()
        clauses_of(COUNT)
    assert (before["counts"], before["answered_by"]) == (37, "relaxation")
    after = registration.statistics()
    assert (after["counts"], after["clauses"] - before["clauses"]) == (38, size_in("pw_hbit"))


def test_a_time_limit_ends_a_call_and_the_solver_goes_on():
    switch = cp.boolvar()
    with sn.register():
        solver = CPM_pysat(cp.Model(COUNT, [~switch | clause for clause in pigeons(15)]))
    assert not solver.solve(time_limit=0.2, assumptions=[switch])
    assert solver.status().exitstatus.name == "UNKNOWN"
    assert solver.solve(time_limit=60, assumptions=[~switch])


def test_marco_finds_every_conflict():
    soft = [cp.sum(x[:9]) >= 6, cp.sum(x[:9]) <= 4, cp.sum(x[:5]) <= 1, x[20]]
    with sn.register():
        found = [set(part) for kind, part in marco(soft, [], "pysat", "pysat") if kind == "MUS"]
    assert sorted(found, key=lambda part: soft[1] in part) == [{soft[0], soft[2]}, set(soft[:2])]


def test_a_refused_sum_leaves_a_new_pysat_as_it_was():
    y = cp.intvar(0, 3)
    with sn.register(max_clauses=200):
        solver = CPM_pysat()
        with pytest.raises(sn.TooManyClausesError):
            solver += [(y < 2) | x[0], ~x[0], COUNT]
        assert solver.add((y < 2) | x[0]).solveAll() == 4 + 2


@needs_pindakaas
def test_a_subclass_that_passes_no_conditions_on_gets_our_network():
    class Passing(CPM_pindakaas):
        def _post_constraint(self, constraint, conditions=()):
            super()._post_constraint(constraint, conditions=list(conditions))

    with sn.register() as registration:
        assert Passing(cp.Model(COUNT)).solve()
    assert registration.statistics()["clauses"] == size_in("pw_hbit")


def test_calls_nest_and_leave_cpmpy_as_it_was():
    before, plain = methods(), len(clauses_of(COUNT))
    assert len({plain, size_in("pw_hbit"), size_in("bitonic")}) == 3
    sn.register()
    with pytest.raises(ZeroDivisionError), sn.register(network="bitonic"):  # noqa: PT012
        assert len(clauses_of(COUNT)) == size_in("bitonic")
        raise ZeroDivisionError
    with ThreadPoolExecutor(1) as pool:
        assert len(pool.submit(clauses_of, COUNT).result()) == size_in("pw_hbit")
    sn.unregister()
    sn.unregister()
    assert (methods(), len(clauses_of(COUNT))) == (before, plain)


def test_blocks_that_end_out_of_order_each_end_their_own_call():
    before, first, second = methods(), sn.register(), sn.register(network="bitonic")
    first.__exit__(None, None, None)
    assert len(clauses_of(COUNT)) == size_in("bitonic")
    second.__exit__(None, None, None)
    assert methods() == before


def test_a_guard_is_in_one_clause_and_counts_share_a_network():
    guard = cp.boolvar(name="guard")
    with sn.register():
        solver = cp.SolverLookup.get("rc2").add(guard.implies(COUNT))
        both = clauses_of([COUNT, guard.implies(cp.sum(x) <= 19)])
    assert sum(-solver.solver_var(guard) in c for c in solver.native_model.hard) == 1
    assert len(both) < 1.1 * size_in("pw_hbit")


def test_native_counts_stay_unless_a_proof_needs_clauses(tmp_path):
    with sn.register():
        assert CPM_pysat(cp.Model(COUNT), "minicard").pysat_vpool.top == 60
        solver = CPM_pysat(cp.Model(COUNT), "gluecard4", proof=str(tmp_path / "run"))
    assert solver.solve()
    header = (tmp_path / "run.cnf").read_text(encoding="ascii").split("\n")[0]
    assert header.endswith(f" {size_in('pw_hbit')}")


def test_a_subclass_keeps_its_own_methods():
    seen = []

    class Watching(CPM_pysat):
        def _post_constraint(self, constraint):
            seen.append(constraint)
            super()._post_constraint(constraint)

    class Ignoring(CPM_pysat):
        def _pysat_cardinality(self, constraint, reified=False):
            return []

    with sn.register():
        assert Watching(cp.Model(COUNT)).pysat_vpool.top == sn.atmost(range(1, 61), 20).nv
        assert Ignoring(cp.Model(COUNT, cp.all(x))).solve()
    assert len(seen) == 1


@pytest.mark.parametrize("name", ["pysat", DECIDERS[2]])
def test_a_refused_sum_leaves_the_solver_as_it_was(name):
    solver, y, z = cp.SolverLookup.get(name), cp.intvar(0, 3), cp.intvar(0, 3)
    with sn.register(max_clauses=200):
        with pytest.raises(sn.TooManyClausesError):
            solver += [(y < z) | x[0], ~x[0], COUNT]
        solver += (y < z) | x[0]
        assert solver.solveAll() == 16 + 6


@pytest.mark.parametrize(
    ("owner", "name"), [(CPM_pysat, "_pysat_cardinality"), (CPM_pindakaas, "_post_constraint")]
)
def test_a_missing_private_name_changes_nothing(owner, name, monkeypatch):
    monkeypatch.delattr(owner, name)
    before = methods()
    with pytest.raises(NotSupportedError, match=name):
        sn.register()
    assert methods() == before


def test_a_bad_option_changes_nothing():
    before = methods()
    with pytest.raises(ValueError, match="unknown network 'best'"):
        sn.register(network="best")
    assert methods() == before
