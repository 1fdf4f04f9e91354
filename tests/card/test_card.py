"""``atmost``, ``atleast``, ``equals`` and ``Counter``, and through them the encoding layer."""

import gc
import random
import weakref
from fractions import Fraction
from math import comb, inf

import numpy as np
import pytest
from helpers.truth import (
    ENCODERS,
    NETWORKS,
    RELATIONS,
    SAMPLED_NETWORKS,
    accepted,
    assignments,
    seeds,
    slow,
    true_count,
)
from pysat.card import CardEnc, EncType
from pysat.formula import CNF, CNFPlus, IDPool
from pysat.solvers import Solver

import cpmpy_selnet as sn


def size(cnf, n):
    return cnf.nv - n, len(cnf.clauses)


def model_count(cnf):
    with Solver(name="glucose4", bootstrap_with=[*cnf, [cnf.nv, -cnf.nv]]) as solver:
        return sum(1 for _ in solver.enum_models())


@pytest.mark.parametrize("network", SAMPLED_NETWORKS)
@pytest.mark.parametrize("fuse", [True, False])
def test_all_assignments_for_every_bound_and_relation(network, fuse):
    for n in range(9):
        for relation, encode in ENCODERS.items():
            for k in range(-1, n + 2):
                lits, holds = range(1, n + 1), RELATIONS[relation]
                expected = {a for a in assignments(n) if holds(true_count(lits, a), k)}
                assert accepted(encode(lits, k, network=network, fuse=fuse), n) == expected


@pytest.mark.parametrize("network", NETWORKS)
def test_repeated_and_complementary_literals(network):
    rng = random.Random(2)
    for _ in range(120):
        lits = [rng.choice([1, 1, -1]) * rng.randint(1, 5) for _ in range(rng.randint(1, 14))]
        relation, k = rng.choice(list(ENCODERS)), rng.randint(0, len(lits))
        expected = {a for a in assignments(5) if RELATIONS[relation](true_count(lits, a), k)}
        assert accepted(ENCODERS[relation](lits, k, top_id=5, network=network), 5) == expected


@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("fuse", [True, False])
def test_full_encoding_has_one_model_for_each_solution(network, fuse):
    options = {"network": network, "fuse": fuse}
    for k in (1, 3, 7):
        within = sum(comb(9, t) for t in range(k + 1))
        assert model_count(sn.atmost(range(1, 10), k, full_encoding=True, **options)) == within
        assert model_count(sn.atleast(range(1, 10), 9 - k, full_encoding=True, **options)) == within
        assert model_count(sn.equals(range(1, 10), k, **options)) == comb(9, k)


@pytest.mark.parametrize(
    ("n", "k", "plain", "fused"),
    [
        (100, 16, (1025, 1572), (488, 1085)),
        (1000, 10, (7283, 11415), (3064, 7574)),
        (1000, 100, (20973, 31860), (11495, 23256)),
        (1000, 500, (36197, 54296), (21203, 40273)),
    ],
)
def test_sizes_against_reference_figures(n, k, plain, fused):
    lits = range(1, n + 1)
    assert size(sn.atmost(lits, k, fuse=False), n) == plain
    assert all(np.array(size(sn.atmost(lits, k), n)) <= 1.05 * np.array(fused))
    assert size(sn.atleast(lits, n - k), n) == size(sn.atmost(lits, k), n)


@pytest.mark.parametrize("relation", ENCODERS)
@pytest.mark.parametrize("largest", [3, 40, 10**6, 2**70])
def test_weights(relation, largest):
    rng = random.Random(largest)
    for _ in range(15):
        lits = [rng.choice([1, -1]) * rng.randint(1, 7) for _ in range(rng.randint(0, 12))]
        weights = [rng.randint(-largest, largest) for _ in lits]
        terms = list(zip(lits, weights, strict=True))
        sums = {a: sum(w for x, w in terms if x in a) for a in assignments(7)}
        bound = rng.choice(list(sums.values())) + rng.randint(-1, 1)
        cnf = ENCODERS[relation](lits, bound, 7, weights=iter(weights))
        assert accepted(cnf, 7) == {a for a in sums if RELATIONS[relation](sums[a], bound)}


@pytest.mark.parametrize("relation", ENCODERS)
@pytest.mark.parametrize("largest", [30, 10**6])
def test_long_weighted_sums_on_both_sides_of_the_bound(relation, largest):
    rng, lits = random.Random(largest), range(1, 61)
    weights = np.array([rng.randint(1, largest) for _ in lits])
    chosen = [rng.choice([x, -x]) for x in lits]
    bound = weights[np.array(chosen) > 0].sum()
    with Solver(bootstrap_with=ENCODERS[relation](lits, bound, weights=weights)) as solver:
        for flipped in [[], *(rng.sample(lits, 2) for _ in range(60))]:
            point = [-x if abs(x) in flipped else x for x in chosen]
            total = weights[np.array(point) > 0].sum()
            assert solver.solve(point) == RELATIONS[relation](total, bound)


def test_a_full_encoding_of_weights_has_one_model_for_each_solution():
    weights = [1000, 733, 91, 512, 17, 640, 305, 999, 48]
    sums = [sum(weights[x - 1] for x in a if x > 0) for a in assignments(9)]
    for relation, encode in ENCODERS.items():
        cnf = encode(range(1, 10), 1824, weights=weights, full_encoding=True)
        assert model_count(cnf) == sum(RELATIONS[relation](total, 1824) for total in sums)


def test_too_large_a_weighted_sum_is_refused():
    with pytest.raises(sn.TooManyClausesError, match="max_clauses is 100"):
        sn.atmost(range(1, 41), 2000, weights=range(80, 120), max_clauses=100)


@pytest.mark.parametrize("relation", ENCODERS)
def test_calls_written_for_cardenc(relation):
    cnf = ENCODERS[relation]([1, 2, 3])
    assert isinstance(cnf, CNFPlus)
    expected = {a for a in assignments(3) if RELATIONS[relation](true_count([1, 2, 3], a), 1)}
    assert accepted(cnf, 3) == expected
    with pytest.warns(UserWarning, match="encoding= is ignored") as caught:
        assert ENCODERS[relation](lits=[1, 2, 3], encoding=6).clauses == cnf.clauses
    assert caught[0].filename == __file__


def test_a_half_is_horn_and_clauses_are_short():
    clauses = sn.atmost(range(1, 201), 30).clauses
    assert max(sum(literal > 0 for literal in clause) for clause in clauses) == 1
    assert max(map(len, clauses)) == 6


def test_simple_counts_need_no_variables():
    for cnf in (
        sn.atmost(range(1, 6), 1),
        sn.atmost(range(1, 6), 4),
        sn.atleast(range(1, 6), 5),
        sn.equals(range(1, 6), 1),
        sn.atmost(range(1, 6), 9),
    ):
        assert isinstance(cnf, CNF)
        assert cnf.nv == 5


@pytest.mark.parametrize("network", [NETWORKS[0], *slow(*NETWORKS[1:])])
def test_max_clauses_is_exact(network):
    rng = random.Random(3)
    for n, k in [(40, 9), (60_000, 2), (9000, 70), (4096, 1023), (2600, 1290)]:
        options = {"network": network, "fuse": rng.random() < 0.5}
        encode = rng.choice([sn.atmost, sn.atleast])
        needed = len(encode(range(1, n + 1), k, **options).clauses)
        assert len(encode(range(1, n + 1), k, max_clauses=needed, **options).clauses) == needed
        with pytest.raises(sn.TooManyClausesError, match="max_clauses"):
            encode(range(1, n + 1), k, max_clauses=needed - 1, **options)


@pytest.mark.slow
def test_a_huge_constraint_is_refused_from_an_estimate_and_the_pool_is_untouched():
    pool = IDPool()
    with pytest.raises(sn.TooManyClausesError, match="needs over"):
        sn.atmost(range(1, 1_000_001), 500_000, vpool=pool)
    assert pool.top == 0


def test_a_pool_that_does_not_know_the_literals_names_the_clash():
    pool = IDPool()
    sn.equals(range(1, 8), 3, vpool=pool)
    with pytest.raises(ValueError, match="clash of variable ids: 8"):
        sn.equals(range(8, 15), 3, vpool=pool)
    pool.restart(start_from=15)
    assert sn.equals(range(8, 15), 3, vpool=pool).nv == pool.top


def test_grid_with_one_pool():
    grid, pool = np.arange(1, 10).reshape(3, 3), IDPool()
    clauses = [c for line in [*grid, *grid.T] for c in sn.equals(line, 2, vpool=pool)]
    assert len(accepted(clauses, 9)) == 6


def test_a_pool_never_goes_back_and_skips_what_is_occupied():
    pool = IDPool(occupied=[[12, 30]])
    lits = [pool.id(f"x{i}") for i in range(10)]
    sn.atleast(lits[:3], 0, vpool=pool)
    assert pool.id() == 11
    used = {abs(x) for clause in sn.atmost(lits, 4, vpool=pool) for x in clause}
    assert not used & set(range(11, 31))
    assert pool.id() == max(used) + 1


def test_variables_follow_top_id():
    used = {abs(x) for clause in sn.atmost(range(1, 9), 3, top_id=50) for x in clause}
    assert min(used - set(range(1, 9))) == 51
    assert sn.atmost([1, 2], 2, top_id=50).nv == 50


@pytest.mark.parametrize("network", SAMPLED_NETWORKS)
@pytest.mark.parametrize(
    "lits",
    [[1, 2, 3, 4, 5, 6], [1, 1, -2, 3, -3, 4, 5], [2, 2, 3, 3], [1, 1, 1, 2, 2, -3], [1], []],
)
def test_counter_serves_every_bound(network, lits):
    for ubound in range(len(lits) + 2):
        counter = sn.Counter(lits, ubound, top_id=6, network=network)
        for k in range(-1, ubound + 1):
            expected = {a for a in assignments(6) if true_count(lits, a) <= k}
            assert accepted(counter.cnf, 6, [counter.at_most(k)]) == expected


def test_counter_outputs_can_be_counted_with_the_same_pool():
    pool = IDPool(start_from=7)
    counters = [sn.Counter(lits, 1, vpool=pool) for lits in ([1, 2, 3], [4, 5, 6])]
    either = sn.atleast([counter.at_most(1) for counter in counters], 1, vpool=pool)
    assert len(accepted([*counters[0].cnf, *counters[1].cnf, *either], 6)) == 64 - 16


@pytest.mark.parametrize("relation", ENCODERS)
@pytest.mark.parametrize("largest", [1, 9, 10**6])
def test_conditionals(relation, largest):
    rng = random.Random(largest)
    for _ in range(12):
        lits = [rng.choice([x, -x]) for x in range(1, 7)]
        terms = {x: rng.randint(1, largest) for x in lits}
        guard = rng.sample([7, -8, -7, 2], rng.randint(0, 2))
        bound = sum(rng.sample(list(terms.values()), 3)) - rng.choice([0, 0, 0, 10**7])
        cnf = ENCODERS[relation](lits, bound, 8, weights=terms.values(), conditionals=guard)
        sums = {a: sum(w for x, w in terms.items() if x in a) for a in assignments(8)}
        holds = RELATIONS[relation]
        assert accepted(cnf, 8) == {
            a for a in sums if not a.issuperset(guard) or holds(sums[a], bound)
        }


def test_a_guard_is_in_one_clause_and_below_the_auxiliary_variables():
    cnf = sn.atmost(range(1, 41), 9, conditionals=[50])
    assert [-50 in clause for clause in cnf if 50 in map(abs, clause)] == [True]
    assert len(cnf.clauses) == len(sn.atmost(range(1, 41), 9).clauses)


@pytest.mark.filterwarnings("ignore:encoding= is ignored")
@pytest.mark.parametrize("name", ["atmost", "atleast", "equals"])
def test_no_variable_is_made_where_cardenc_makes_none(name):
    for n in range(1, 9):
        for encoding in range(EncType.native):
            is_for_one = encoding in (EncType.pairwise, EncType.bitwise, EncType.ladder)
            for k in {0, 1, n - 1, n} if is_for_one else range(n + 1):
                arguments = list(range(1, n + 1)), k, None, None, encoding
                theirs = getattr(CardEnc, name)(*arguments)
                if theirs.nv <= n:
                    ours = getattr(sn, name)(*arguments)
                    assert (ours.nv, accepted(ours, n)) == (n, accepted(theirs, n)), arguments


@pytest.mark.parametrize("relation", ENCODERS)
def test_native_counts_need_a_pool_and_come_in_both_forms(relation):
    encode, lits = ENCODERS[relation], [1, 2, -3, 4, 5, 6]
    with pytest.raises(ValueError, match="Give a vpool"):
        encode(lits, 2, encoding=EncType.native)
    with pytest.warns(UserWarning, match="ignored"):
        cnf = encode(lits, 2, vpool=IDPool(), encoding=EncType.native)
    expected = {a for a in assignments(6) if RELATIONS[relation](true_count(lits, a), 2)}
    assert accepted(cnf, 6) == expected
    assert {
        a for a in assignments(6) if all(true_count(side, a) <= k for side, k in cnf.atmosts)
    } == expected
    with Solver(name="glucose4", bootstrap_with=cnf) as solver:
        assert solver.solve()


@pytest.mark.parametrize("encode", [sn.atmost, sn.Counter])
def test_a_pool_is_freed(encode):
    pool = IDPool()
    encode(range(1, 9), 3, vpool=pool)
    reference = weakref.ref(pool)
    del pool
    gc.collect()
    assert reference() is None


def test_whole_numbers_of_any_type_are_weights():
    expected = sn.atmost([1, 2, 3], 1002, weights=[2, 1000, 3]).clauses
    for weights in ([2.0, 1e3, 3.0], np.array([2, 1000, 3], np.float32), [Fraction(4, 2), 1e3, 3]):
        assert sn.atmost([1, 2, 3], 1002.0, weights=weights).clauses == expected


@pytest.mark.parametrize("seed", seeds(12, 120))
def test_a_counter_with_weights_that_is_increased(seed):
    rng, is_full = random.Random(seed), seed % 2 == 0
    lits = [rng.choice([1, -1]) * x for x in [*range(1, 7), *rng.sample(range(1, 7), seed % 3)]]
    weights = [rng.choice(rng.choice([[1], [1], [-2, 1, 3], [5, 70, 10**9]])) for _ in lits]
    weights = rng.choice([weights, [1] * len(lits), [4] * len(lits)])
    terms = list(zip(lits, weights, strict=True))
    sums = {a: sum(w for x, w in terms if x in a) for a in assignments(6)}
    bounds = sorted({total + step for total in sums.values() for step in (-1, 0)})
    first, *later = sorted(rng.choices([k for k in bounds if k >= 0], k=3))
    ids = rng.choice([{"vpool": IDPool()}, {"top_id": 6}])
    options = {"network": rng.choice(NETWORKS), "full_encoding": is_full}
    counter = sn.Counter(lits, first, weights=weights, **ids, **options)
    clauses, before = list(counter.cnf), counter.at_most(first)
    for ubound in later:
        clauses += counter.increase(ubound)
    assert (clauses, counter.at_most(first)) == (counter.cnf.clauses, before)
    for k in bounds[: bounds.index(later[-1]) + 1]:
        assert accepted(clauses, 6, [counter.at_most(k)]) == {a for a in sums if sums[a] <= k}
        if is_full:
            above = counter.at_least(k + 1)
            assert accepted(clauses, 6, [above]) == {a for a in sums if sums[a] > k}
    assert not is_full or model_count(counter.cnf) == 2**6


def test_increasing_step_by_step_costs_a_few_networks_and_follows_top_id():
    counter, whole = sn.Counter(range(1, 101), 1), sn.Counter(range(1, 101), 31)
    assert not counter.increase(0).clauses
    assert counter.ubound == 1
    added = counter.increase(2, top_id=5000)
    assert min({abs(x) for clause in added for x in clause} - set(range(101))) == 5001
    for ubound in range(3, 32):
        counter.increase(ubound)
    assert len(counter.cnf.clauses) < 4 * len(whole.cnf.clauses)


def test_a_refused_increase_leaves_the_counter_as_it_was():
    counter = sn.Counter(range(1, 101), 1, max_clauses=600)
    before = list(counter.cnf), counter.cnf.nv, counter.ubound
    with pytest.raises(sn.TooManyClausesError):
        counter.increase(40)
    assert (list(counter.cnf), counter.cnf.nv, counter.ubound) == before


def test_a_counter_on_many_large_weights_is_refused_from_an_estimate():
    weights = random.Random(1).sample(range(10**9), 80)
    with pytest.raises(sn.TooManyClausesError, match="needs over"):
        sn.Counter(range(1, 81), sum(weights) // 2, weights=weights)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sn.atmost([1, 0], 1), ValueError, "lits holds the literal 0"),
        (lambda: sn.atmost([1, "2"], 1), TypeError, "lits must be an integer, got '2'"),
        (lambda: sn.atmost([1, True], 1), TypeError, "lits"),
        (lambda: sn.atmost(7, 1), TypeError, "lits"),
        (lambda: sn.atmost([2**40], 1), ValueError, "lits"),
        (lambda: sn.atleast([1, 2], 1.5), TypeError, "bound must be an integer"),
        (lambda: sn.equals([1, 2], 1, network="best"), ValueError, "unknown network 'best'"),
        (lambda: sn.equals([1, 2], 1, fused=True), TypeError, "unknown keyword 'fused'"),
        (lambda: sn.equals([1, 2], 1, fuse="no"), TypeError, "fuse"),
        (lambda: sn.equals([1, 2], 1, max_clauses=0), ValueError, "max_clauses"),
        (lambda: sn.atmost([1, 9], 1, top_id=5), ValueError, "clash of variable ids"),
        (lambda: sn.atmost([1], 1, top_id=5, vpool=IDPool()), ValueError, "not both"),
        (lambda: sn.atmost([1], 1, vpool={}), TypeError, "vpool"),
        (lambda: sn.atmost([1, 2], 1, weights=[3]), ValueError, "2 literals, but 1 weights"),
        (lambda: sn.atleast([1, 2], 1, weights=[3, 0.5]), TypeError, "weights"),
        (lambda: sn.equals([1, 2], 1, None, None, None, [3, 5]), TypeError, "positional"),
        (lambda: sn.Counter([1, 2], -1), ValueError, "ubound"),
        (lambda: sn.Counter([1, 2, 3, 4], 1).at_most(2), ValueError, "ubound=1"),
        (lambda: sn.Counter([1, 2], 1).at_least(1), ValueError, "full_encoding=True"),
        (lambda: sn.Counter([1, 2], 0, full_encoding=True).at_least(2), ValueError, "k is 2"),
        (lambda: sn.Counter([1, 2], 1).increase("2"), TypeError, "ubound"),
        (lambda: sn.Counter([1], 1, vpool=IDPool()).increase(2, 9), ValueError, "not both"),
        (lambda: sn.Counter([1, 2], 1, weights=[1, inf]), TypeError, "weights"),
        (lambda: sn.atmost([1, 2], 1, weights={1: 3, 2: 5}), TypeError, "weights"),
        (lambda: sn.atmost([1, 2], 1, weights=3), TypeError, "weights"),
        (lambda: sn.atmost([1, 2], 1, conditionals=3), TypeError, "conditionals"),
        (lambda: sn.atmost([1, 2], 1, conditionals=[0]), ValueError, "conditionals"),
        (lambda: sn.atmost([1, 2], 1, 2, conditionals=[3]), ValueError, "clash"),
        (lambda: sn.atmost([1, 2], 1, top_id=2**31), ValueError, "top_id"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
