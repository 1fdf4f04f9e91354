"""``CardEnc`` and ``PBEnc``, against brute force and against PySAT's own classes."""

import inspect
import random
from itertools import product
from math import comb

import numpy as np
import pysat.card
import pytest
from helpers.truth import RELATIONS, accepted, assignments, seeds, true_count
from pysat.card import EncType, NoSuchEncodingError, UnsupportedBound
from pysat.examples import fm, genhard
from pysat.formula import WCNF, CNFPlus, IDPool
from pysat.solvers import Solver

import cpmpy_selnet as sn

COUNTS = {"atmost": "<=", "atleast": ">=", "equals": "=="}
SUMS = COUNTS | {"leq": "<=", "geq": ">="}
PB_NATIVE = 6


@pytest.fixture
def pb():
    pytest.importorskip("pindakaas")
    return pytest.importorskip("pysat.pb")


def parameters(function):
    return [(p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()]


def variables_of(cnf):
    return {abs(x) for clause in cnf.clauses for x in clause}


def weight_of(lits, weights, chosen):
    return sum(w for x, w in zip(lits, weights, strict=True) if x in chosen)


def random_sum(rng):
    lits = [rng.choice([1, -1]) * rng.randint(1, 6) for _ in range(rng.randint(1, 8))]
    weights = [rng.randint(*rng.choice([(1, 1), (1, 9), (-5, 500)])) for _ in lits]
    bound = max(weight_of(lits, weights, rng.choice(assignments(6))) + rng.randint(-1, 1), 0)
    return lits, weights, bound


@pytest.mark.parametrize("name", COUNTS)
def test_cardenc_has_the_signatures_of_pysat(name):
    assert parameters(getattr(sn.CardEnc, name)) == parameters(getattr(pysat.card.CardEnc, name))


@pytest.mark.parametrize("name", SUMS)
def test_pbenc_has_the_signatures_and_numbers_of_pysat(name, pb):
    assert parameters(getattr(sn.PBEnc, name)) == parameters(getattr(pb.PBEnc, name))
    assert pb.EncType.native == PB_NATIVE


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", COUNTS)
@pytest.mark.parametrize("encoding", range(-1, 11))
def test_cardenc_does_what_pysat_does(name, encoding):
    for n, k in product(range(1, 8), range(-1, 9)):
        arguments = [x if x % 3 else -x for x in range(1, n + 1)], k, None, None, encoding
        try:
            theirs = getattr(pysat.card.CardEnc, name)(*arguments)
        except (ValueError, NoSuchEncodingError, UnsupportedBound) as error:
            with pytest.raises(type(error)):
                getattr(sn.CardEnc, name)(*arguments)
            continue
        ours, holds = getattr(sn.CardEnc, name)(*arguments), RELATIONS[COUNTS[name]]
        assert type(ours) is CNFPlus
        assert ours.atmosts == theirs.atmosts
        if encoding in (EncType.native, EncType.pairwise):
            assert (ours.clauses, ours.nv) == (theirs.clauses, theirs.nv)
            continue
        expected = {a for a in assignments(n) if holds(true_count(arguments[0], a), k)}
        assert accepted(ours, n) == expected
        assert ours.nv == max([n, *variables_of(ours)])
        assert ours.nv == n or theirs.nv > n  # A caller may rely on getting no new variable.


@pytest.mark.parametrize("n", [9, 32, 33, 60])
@pytest.mark.parametrize("name", COUNTS)
def test_counts_of_one_shape_on_other_literals(n, name):
    """Small counts are copies of one pattern, and larger ones are not."""
    rng, pool, k = random.Random(n), IDPool(101, occupied=[[110, 130]]), n // 3
    for _ in range(3):
        lits = [rng.choice([x, -x]) for x in rng.sample(range(1, 101), n)]
        top, cnf = pool.top, getattr(sn.CardEnc, name)(iter(lits), k, vpool=pool)
        auxiliaries = variables_of(cnf) - set(map(abs, lits))
        assert top < min(auxiliaries) <= max(auxiliaries) <= pool.top == cnf.nv
        assert auxiliaries.isdisjoint(range(110, 131))
        with Solver(bootstrap_with=cnf) as solver:
            for count in [k - 1, k, k + 1] * 5:
                true = rng.sample(lits, count)
                point = [x if x in true else -x for x in lits]
                assert solver.solve(point) == RELATIONS[COUNTS[name]](count, k)


def test_changing_a_result_changes_no_later_one():
    first = sn.CardEnc.atmost(range(1, 10), 3)
    expected = [list(clause) for clause in first.clauses]
    for clause in first.clauses:
        clause.append(99)
    assert sn.CardEnc.atmost(range(1, 10), 3).clauses == expected


def test_ids_are_taken_as_pysat_takes_them():
    lits = list(range(1, 10))
    assert min(variables_of(sn.CardEnc.atmost(lits, 3, top_id=4)) - set(lits)) == 10
    assert min(variables_of(sn.PBEnc.leq(lits, bound=3, top_id=40)) - set(lits)) == 41
    auxiliary = sn.CardEnc.atmost(lits, 3, vpool=(pool := IDPool())).nv
    assert sn.CardEnc.atmost([1, auxiliary], 1, vpool=pool).clauses == [[-1, -auxiliary]]


def test_cardenc_can_be_put_into_the_module_of_pysat(monkeypatch):
    monkeypatch.setattr(pysat.card, "CardEnc", sn.CardEnc)
    cnf = pysat.card.CardEnc.atmost([1, 2, 3], 1, encoding=EncType.native)
    assert cnf.atmosts == [([1, 2, 3], 1)]


def test_native_counts_run_on_minicard():
    cnf = sn.CardEnc.equals(range(1, 8), 3, encoding=EncType.native)
    with Solver("minicard", bootstrap_with=cnf) as solver:
        assert len(list(solver.enum_models())) == comb(7, 3)


def test_programs_of_pysat_run_on_cardenc(monkeypatch):
    monkeypatch.setattr(genhard, "CardEnc", sn.CardEnc)
    monkeypatch.setattr(fm, "CardEnc", sn.CardEnc)
    with Solver(bootstrap_with=genhard.CB(2)) as solver:
        assert not solver.solve()
    formula = WCNF()
    formula.extend([-u, -v] for u, v in product(range(1, 9), repeat=2) if u < v)
    formula.extend([[x] for x in range(1, 9)], weights=[1] * 8)
    with fm.FM(formula, enc=EncType.seqcounter, verbose=0) as search:
        assert (search.compute(), search.cost) == (True, 7)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", seeds(9, 90))
def test_pbenc_against_brute_force(seed):
    rng, encoding = random.Random(seed), [0, 1, 2, 3, 4, 5, 7, 8, 9][seed % 9]
    for name, relation in SUMS.items():
        (lits, weights, bound), guard = random_sum(rng), rng.sample([7, -2], rng.randint(0, 2))
        terms = rng.choice([(lits, weights), (list(zip(lits, weights, strict=True)), None)])
        cnf = getattr(sn.PBEnc, name)(*terms, bound, 7, None, encoding, guard)
        assert (cnf.atmosts, cnf.nv) == ([], max([7, *variables_of(cnf)]))
        assert accepted(cnf, 7) == {
            a
            for a in assignments(7)
            if not a.issuperset(guard) or RELATIONS[relation](weight_of(lits, weights, a), bound)
        }


@pytest.mark.parametrize("name", SUMS)
def test_pbenc_does_what_pysat_does(name, pb):
    rng = random.Random(name)
    for _ in range(8):
        lits = [rng.choice([x, -x]) for x in range(1, 7)]
        weights = rng.choice([None, [], [rng.randint(1, 9) for _ in lits]])
        arguments = lits, weights, rng.randint(0, sum(weights or [6])), rng.choice([None, 3, 20])
        ours, theirs = (getattr(encoder, name) for encoder in (sn.PBEnc, pb.PBEnc))
        assert accepted(ours(*arguments), 6) == accepted(theirs(*arguments), 6)
        ours, theirs = (encode(*arguments, encoding=PB_NATIVE) for encode in (ours, theirs))
        assert (ours.clauses, ours.atmosts, ours.nv) == (theirs.clauses, theirs.atmosts, theirs.nv)
    with pytest.raises(pb.NoSuchEncodingError):
        getattr(sn.PBEnc, name)([1, 2], encoding=10)


@pytest.mark.parametrize("name", SUMS)
def test_a_native_sum_keeps_its_conditionals(name):
    rng = random.Random(name)
    for _ in range(10):
        (lits, weights, bound), guard = random_sum(rng), rng.sample([7, -2], rng.randint(0, 2))
        cnf = getattr(sn.PBEnc, name)(lits, weights, bound, encoding=PB_NATIVE, conditionals=guard)
        assert not cnf.clauses
        for a in assignments(7):
            holds = RELATIONS[SUMS[name]](weight_of(lits, weights, a), bound)
            is_kept = all(weight_of(side, factors, a) <= k for side, k, factors in cnf.atmosts)
            assert is_kept == (holds or not a.issuperset(guard))


def test_a_sum_of_nothing_is_zero():
    assert sn.PBEnc.leq([], bound=1).clauses == sn.CardEnc.equals([], 0).clauses == []
    assert sn.PBEnc.geq([], bound=1).clauses == [[]]


@pytest.mark.parametrize("encoding", [0, PB_NATIVE])
def test_atmost_misreads_no_number_of_pbenc_in_silence(encoding):
    """For ``CardEnc``, 0 is ``pairwise`` and 6 is ``totalizer``."""
    lits, weights = [1, 2, 3, 4, 5, 6], [2, 3, 5, 7, 11, 13]
    with pytest.warns(UserWarning, match="PBEnc reads the numbers"):
        cnf = sn.atmost(lits, 17, encoding=encoding, weights=weights)
    assert accepted(cnf, 6) == {a for a in assignments(6) if weight_of(lits, weights, a) <= 17}


@pytest.mark.parametrize(
    "weights",
    [[True, False, True], np.array([True, False, True]), np.array([1, 0, 1], np.uint8)],
    ids=["list", "mask", "bytes"],
)
def test_truth_values_are_weights(weights):
    lits, expected = np.arange(1, 4), {a for a in assignments(3) if not {1, 3} <= a}
    counter = sn.Counter(lits, 1, weights=weights)
    assert accepted(counter.cnf, 3, [counter.at_most(1)]) == expected
    assert accepted(sn.atmost(lits, 1, weights=weights), 3) == expected
    assert accepted(sn.PBEnc.leq(lits, weights, 1), 3) == expected


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda pool: sn.CardEnc.atmost([1, 0], vpool=pool), ValueError, "the literal 0"),
        (lambda pool: sn.CardEnc.atmost([1], 0.5, vpool=pool), TypeError, "bound"),
        (lambda pool: sn.CardEnc.equals([1], 1, 5, pool), ValueError, "not both"),
        (lambda pool: sn.CardEnc.equals([1], 1, None, pool, "pw"), NoSuchEncodingError, "pw"),
        (lambda pool: sn.PBEnc.leq([1, 2], [3], vpool=pool), ValueError, "but 1 weights"),
        (lambda pool: sn.PBEnc.leq([1, (2, 3)], vpool=pool), TypeError, "each literal"),
        (lambda pool: sn.PBEnc.leq(7, vpool=pool), TypeError, "lits must be"),
        (lambda pool: sn.PBEnc.geq([1], [2], -1, vpool=pool), ValueError, "Wrong bound"),
        (lambda pool: sn.PBEnc.geq([1], vpool=pool, conditionals=2), TypeError, "conditionals"),
    ],
)
def test_bad_input_leaves_the_pool_as_it_was(call, error, message):
    with pytest.raises(error, match=message):
        call(pool := IDPool())
    assert pool.top == 0
