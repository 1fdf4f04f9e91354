"""Do selection networks help this model? Run it with each encoding, and see."""

import random
from itertools import combinations

import cpmpy as cp

import cpmpy_selnet as sn

# Can the nodes of this graph be split in two, so that 54 of its 75 edges are cut?
side = cp.boolvar(shape=24, name="side")
edges = random.Random(1).sample(list(combinations(side, 2)), 75)
cut = cp.boolvar(shape=len(edges), name="cut")
model = cp.Model(cp.sum(cut) >= 54)
for is_cut, (u, v) in zip(cut, edges, strict=True):
    model += [~is_cut | u | v, ~is_cut | ~u | ~v]

contenders = ["pw_hbit", "auto", "pysat", "kmtotalizer", "ortools"]
comparison = sn.compare(model, time_limit=3, contenders=contenders, name="max cut")
print(comparison)
comparison.to_csv("comparison.csv")
