"""A program that already uses CPMpy's ``pysat`` gets our networks from one more line."""

import cpmpy as cp
from cpmpy.tools.explain import mus

import cpmpy_selnet as sn

works = cp.boolvar(shape=12, name="works")
wages = [9, 7, 8, 6, 9, 5, 7, 8, 6, 5, 9, 7]
wishes = {
    "seven at work": cp.sum(works) >= 7,
    "two of the first four": cp.sum(works[:4]) >= 2,
    "wages within 42": cp.sum(works * wages) <= 42,
}

with sn.register():  # The weighted sum now needs no pypblib either.
    print("possible:", cp.Model(list(wishes.values())).solve(solver="pysat"))
    conflict = set(mus(list(wishes.values()), solver="pysat"))

print("in conflict:", ", ".join(name for name, wish in wishes.items() if wish in conflict))
