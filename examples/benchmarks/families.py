"""Seeded generators of benchmark models. Each takes a ``random.Random`` and returns a model."""

from itertools import combinations

import cpmpy as cp
import numpy as np


def _shuffled(rng, items):
    return rng.sample(list(items), len(items))


def _cubic_graph(rng, nodes):
    """A ring plus a random matching, with the nodes numbered at random."""
    ring, matched = _shuffled(rng, range(nodes)), _shuffled(rng, range(nodes))
    edges = zip(ring + matched[0::2], ring[1:] + ring[:1] + matched[1::2], strict=True)
    return sorted({tuple(sorted(edge)) for edge in edges})


def _domination(rng, sum_shuffled=False, names_shuffled=False):
    side = 10
    holes = rng.sample(range(side * side), 6)
    cells = [divmod(i, side) for i in range(side * side) if i not in holes]
    x = list(cp.boolvar(shape=len(cells), name="x"))
    on = dict(zip(cells, _shuffled(rng, x) if names_shuffled else x, strict=True))
    steps = [(0, 0), (0, 1), (1, 0), (0, -1), (-1, 0)]
    near = [[on[r + i, c + j] for i, j in steps if (r + i, c + j) in on] for r, c in cells]
    near = _shuffled(rng, near) if names_shuffled else near
    return cp.Model(
        list(map(cp.any, near)), minimize=cp.sum(_shuffled(rng, x) if sum_shuffled else x)
    )


def domination(rng):
    """Optimise: the fewest guards on a grid with holes, so that each cell is next to one."""
    return _domination(rng)


def domination_shuffled(rng):
    """The same, with the terms of the sum in random order."""
    return _domination(rng, sum_shuffled=True)


def domination_scrambled(rng):
    """The same, with variables and constraints declared in random order too."""
    return _domination(rng, sum_shuffled=True, names_shuffled=True)


def squares(rng):
    """Unsatisfiable: 33 cells of a 7 by 7 grid, of which no four are the corners of a square."""
    x = cp.boolvar(shape=(7, 7), name="x")
    corners = [
        ~x[r, c] | ~x[r + d, c] | ~x[r, c + d] | ~x[r + d, c + d]
        for d in range(1, 7)
        for r in range(7 - d)
        for c in range(7 - d)
    ]
    return cp.Model(_shuffled(rng, corners), cp.sum(x) >= 33)


def vertex_cover(rng):
    """Optimise: the smallest vertex cover of a random cubic graph."""
    x = cp.boolvar(shape=60, name="x")
    return cp.Model([x[u] | x[v] for u, v in _cubic_graph(rng, len(x))], minimize=cp.sum(x))


def tomography(rng):
    """Satisfiable: a picture from the sums of its rows, columns and diagonals."""
    side = 18
    picture = np.array([[rng.random() < 0.4 for _ in range(side)] for _ in range(side)])
    x = cp.boolvar(shape=picture.shape, name="x")

    def lines(grid):
        return [*grid, *grid.T, *(grid.diagonal(d) for d in range(2 - side, side - 1))]

    return cp.Model(
        [cp.sum(a) == int(b.sum()) for a, b in zip(lines(x), lines(picture), strict=True)]
    )


def huge_packing(rng):
    """Satisfiable: an independent set of 650 in a cubic graph of 2000 nodes; one huge count."""
    x = cp.boolvar(shape=2000, name="x")
    return cp.Model([~x[u] | ~x[v] for u, v in _cubic_graph(rng, len(x))], cp.sum(x) >= 650)


def roster(rng):
    """Satisfiable: 40 people, 28 days, 3 shifts; about 2300 small counts."""
    people, days = 40, 28
    x = cp.boolvar(shape=(people, days, 3), name="x")
    model = cp.Model()
    for day in range(days):
        model += [cp.sum(x[:, day, s]) == rng.randint(n, n + 1) for s, n in enumerate((10, 8, 5))]
    for own in x:
        model += [cp.sum(shifts) <= 1 for shifts in own]
        model += [cp.sum(own[day : day + 7]) <= 5 for day in range(days - 6)]
        model += [~own[day, 2] | ~own[day + 1, 0] for day in range(days - 1)]
        model += [cp.sum(own) >= 15, cp.sum(own) <= 19, cp.sum(own[:, 2]) <= 5]
        model += [~own[day] for day in rng.sample(range(days), 3)]
    return model


def max_cut(rng):
    """Optimise: the largest cut of a random graph."""
    side = cp.boolvar(shape=26, name="side")
    edges = rng.sample(list(combinations(side, 2)), 75)
    cut = cp.boolvar(shape=len(edges), name="cut")
    crossing = [[~c | u | v, ~c | ~u | ~v] for c, (u, v) in zip(cut, edges, strict=True)]
    return cp.Model(crossing, maximize=cp.sum(cut))


def set_cover(rng):
    """Optimise: the fewest of 42 sets that cover 120 elements."""
    x = list(cp.boolvar(shape=42, name="x"))
    return cp.Model([cp.any(rng.sample(x, 5)) for _ in range(120)], minimize=cp.sum(x))


def overbooked(rng):
    """Unsatisfiable: the rows of a sparse matrix need one more than its columns can give."""
    side = 9
    x = cp.boolvar(shape=(side, side), name="x")
    rows = [[x[r, (r + d) % side] for d in rng.sample(range(side), 5)] for r in range(side)]
    used = {cell.name for row in rows for cell in row}
    columns = [[cell for cell in column if cell.name in used] for column in x.T]
    limits = [len(column) // 2 for column in columns]
    needs = [(sum(limits) + 1 + r) // side for r in range(side)]
    return cp.Model(
        [cp.sum(row) >= need for row, need in zip(rows, needs, strict=True)],
        [cp.sum(column) <= limit for column, limit in zip(columns, limits, strict=True)],
    )


def random_counts(rng):
    """Unsatisfiable: random counts of 6 of 18 literals, in no order."""
    x = list(cp.boolvar(shape=50, name="x"))
    signed = [[v if rng.random() < 0.5 else ~v for v in rng.sample(x, 18)] for _ in range(30)]
    return cp.Model([cp.sum(literals) <= 6 for literals in signed])


def huge_quotas(rng):
    """Satisfiable: random 3-clauses over 2400 variables, and a quota on each third of them."""
    x = list(cp.boolvar(shape=2400, name="x"))
    clauses = [
        cp.any(v if rng.random() < 0.5 else ~v for v in rng.sample(x, 3)) for _ in range(4000)
    ]
    thirds = np.array_split(_shuffled(rng, x), 3)
    return cp.Model(clauses, [cp.sum(list(third)) <= 240 for third in thirds])


FAMILIES = {
    family.__name__: family
    for family in (
        domination, domination_shuffled, domination_scrambled, squares, vertex_cover, tomography,
        huge_packing, roster, max_cut, set_cover, overbooked, random_counts, huge_quotas,
    )
}  # fmt: skip
