import random
from functools import partial

import numpy as np
import pytest

from cpmpy_selnet.networks import bit_sel, oe_sel, oe_sort, pw_bit_sel, pw_hbit_sel, pw_sel, sizes

PAIRWISE = [pw_hbit_sel, pw_bit_sel, pw_sel]
SELECTORS = [*PAIRWISE, bit_sel, oe_sel, *(partial(f, pairing="paper") for f in PAIRWISE)]
FORMULAS = {
    bit_sel: sizes.bit_sel_size,
    pw_sel: sizes.pw_sel_size,
    pw_bit_sel: sizes.pw_bit_sel_size,
    pw_hbit_sel: sizes.pw_hbit_sel_size,
    oe_sel: sizes.oe_sel_size,
}


def powers_of_two(up_to):
    return [(2**n, 2**k) for n in range(up_to + 1) for k in range(n + 1)]


@pytest.mark.parametrize("select", SELECTORS)
def test_zero_one_principle(select):
    for n in range(1, 15):
        inputs = (np.arange(2**n) >> np.arange(n)[:, None] & 1).astype(bool)
        for k in range(n + 1):
            wires = list(inputs)
            for i, j in select(n, k).comparators:
                wires[i], wires[j] = wires[i] | wires[j], wires[i] & wires[j]
            ones = inputs.sum(axis=0)
            assert all(np.array_equal(wires[i], ones > i) for i in range(k)), (n, k)


@pytest.mark.parametrize("select", SELECTORS)
@pytest.mark.slow
def test_larger_networks_select_from_any_comparable_values(select):
    rng = random.Random(1)
    for _ in range(25):
        n = rng.randint(15, 300)
        net = select(n, rng.randint(1, n))
        for _ in range(4):
            values = [str(rng.randrange(n)) for _ in range(n)]
            result = net.apply(values)
            assert result[: net.k] == sorted(values, reverse=True)[: net.k]
            assert sorted(result) == sorted(values)


def test_oe_sort_has_batchers_size_and_depth():
    for log in range(8):
        net = oe_sort(2**log)
        assert (net.size, net.depth) == (sizes.oe_sort_size(2**log), log * (log + 1) // 2)
    assert oe_sort(5).apply([2.5, -1, 7, 0, 3]) == [7, 3, 2.5, 0, -1]


def test_pairings():
    assert pw_hbit_sel(8, 2).comparators[:4] == ((0, 1), (2, 3), (4, 5), (6, 7))
    assert pw_hbit_sel(8, 2, pairing="paper").comparators[:4] == ((0, 4), (1, 5), (2, 6), (3, 7))


@pytest.mark.parametrize("select", FORMULAS)
def test_formulas_give_the_size_of_the_built_network(select):
    for n, k in powers_of_two(10):
        assert select(n, k).size == FORMULAS[select](n, k), (n, k)


@pytest.mark.parametrize(
    ("n", "k", "expected"),
    [
        (8, 2, [13, 13, 15, 13]),
        (16, 8, [58, 63, 64, 57]),
        (128, 16, [840, 811, 803, 720]),
        (1024, 512, [22270, 24063, 21490, 20979]),
    ],
)
def test_known_sizes(n, k, expected):
    assert [FORMULAS[f](n, k) for f in (bit_sel, pw_sel, pw_bit_sel, pw_hbit_sel)] == expected


def test_the_papers_claims_hold_up_to_two_to_the_31():
    for n, k in powers_of_two(31):
        size = sizes.pw_hbit_sel_size(n, k)
        assert sizes.size_difference(n, k) == sizes.pw_sel_size(n, k) - size >= 0
        assert size <= sizes.upper_bound(n, k)
        assert size <= sizes.bit_sel_size(n, k)
        if 2 * k == n:
            assert sizes.half_size_difference(n) == sizes.size_difference(n, k)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: pw_hbit_sel(4, 5), ValueError, "k between 0 and n"),
        (lambda: bit_sel(0, 0), ValueError, "n must be at least 1"),
        (lambda: pw_sel(4.0, 2), TypeError, "n must be an integer"),
        (lambda: pw_sel(4, 2, pairing="far"), ValueError, "pairing"),
        (lambda: oe_sort(3).apply([1, 2]), ValueError, "3 inputs"),
        (lambda: sizes.bit_sel_size(12, 4), ValueError, "powers of two"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
