"""Two weeks of shifts for nine nurses, which grants as many wishes for a free day as it can."""

import random

import cpmpy as cp

import cpmpy_selnet  # noqa: F401  (registers the solver "selnet")

NURSES, DAYS = 9, 14
FREE, EARLY, LATE, NIGHT = range(4)
DEMAND = {EARLY: 3, LATE: 2, NIGHT: 1}

shift = cp.intvar(FREE, NIGHT, shape=(NURSES, DAYS), name="shift")
model = cp.Model()
for day in shift.T:
    model += [cp.Count(day, kind) == needed for kind, needed in DEMAND.items()]
for own in shift:
    model += [cp.sum(own != FREE) >= 9, cp.sum(own != FREE) <= 10, cp.Count(own, NIGHT) <= 2]
    model += [cp.sum(own[start : start + 7] != FREE) <= 5 for start in range(DAYS - 6)]
    model += (own[:-1] == NIGHT).implies(own[1:] == FREE)

rng = random.Random(1)
weekends = [day for day in range(DAYS) if day % 7 >= 5]
wishes = [own[day] == FREE for own in shift for day in rng.sample(weekends, 1)]
model.maximize(cp.sum(wishes))

if not model.solve(solver="selnet", network="auto", time_limit=60):
    raise SystemExit(f"no roster: {model.status()}")
for nurse, own in enumerate(shift.value()):
    print(f"nurse {nurse}:", *(".ELN"[kind] for kind in own))
print(f"{model.objective_value()} of {len(wishes)} wishes granted:", model.status().exitstatus.name)
