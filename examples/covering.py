"""The fewest queens that attack or occupy every square of a chessboard.

One network counts the queens. Each better solution tightens its bound with a single literal.
"""

from itertools import product

import cpmpy as cp

import cpmpy_selnet as sn

SIDE = 8
SQUARES = list(product(range(SIDE), repeat=2))
queen = cp.boolvar(shape=(SIDE, SIDE), name="queen")


def covered(row, column):
    return cp.any(
        queen[r, c]
        for r, c in SQUARES
        if r == row or c == column or abs(r - row) == abs(c - column)
    )


solver = sn.CPM_selnet(cp.Model([covered(*square) for square in SQUARES], minimize=cp.sum(queen)))
solver.solve(display=lambda: print("found a cover with", solver.objective_value()))

for row in queen.value():
    print(*("Q" if taken else "." for taken in row))
print(f"{solver.objective_value()} queens:", solver.status().exitstatus.name)
