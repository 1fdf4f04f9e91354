"""Choose 5 of 12 people for a committee, with as many newcomers as the rules allow."""

import cpmpy as cp

import cpmpy_selnet  # noqa: F401  (registers the solver "selnet")

chosen = cp.boolvar(shape=12, name="chosen")
seniors, newcomers = chosen[:4], chosen[4:]

model = cp.Model(
    cp.sum(chosen) == 5,
    cp.sum(seniors) >= 1,
    (cp.sum(newcomers) >= 3).implies(cp.sum(seniors) >= 2),
    maximize=cp.sum(newcomers),
)
model.solve(solver="selnet")

print("committee:", [person for person, x in enumerate(chosen) if x.value()])
print("newcomers:", model.objective_value())
