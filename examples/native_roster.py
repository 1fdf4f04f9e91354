"""A roster as a native CP-SAT model, solved by OR-Tools' own solver and by the drop-in.

The ward is made up, and was chosen to show the gain: CP-SAT finds good rosters, but proves the
best one very slowly. docs/ortools.md has the figures for public models.

python examples/native_roster.py [seconds for each solver]
"""

import random
import sys

from ortools.sat.python import cp_model

import cpmpy_selnet

NURSES, DAYS, SENIORS = range(12), range(28), range(6)
SHIFTS = EARLY, LATE, NIGHT = range(3)
WEEKDAY, WEEKEND = (3, 3, 1), (2, 2, 1)  # the nurses that each shift needs

model = cp_model.CpModel()
on = [[[model.new_bool_var("") for _ in SHIFTS] for _ in DAYS] for _ in NURSES]
works = [[model.new_bool_var("") for _ in DAYS] for _ in NURSES]
for day in DAYS:
    for shift, needed in zip(SHIFTS, WEEKEND if day % 7 >= 5 else WEEKDAY, strict=True):
        model.add(sum(on[nurse][day][shift] for nurse in NURSES) == needed)
        model.add_bool_or(on[nurse][day][shift] for nurse in SENIORS)

split_weekends = []
for shifts, days in zip(on, works, strict=True):
    model.add_linear_constraint(sum(days), 14, 16)
    model.add(sum(today[NIGHT] for today in shifts) <= 5)
    for day in DAYS:
        model.add_exactly_one(~days[day], *shifts[day])
        model.add(sum(days[day : day + 6]) <= 5)
    for day in DAYS[1:]:  # enough rest between two shifts
        for earlier, later in ((EARLY, LATE), (EARLY, NIGHT), (LATE, NIGHT)):
            model.add_implication(shifts[day - 1][later], ~shifts[day][earlier])
    for day in DAYS[1:-1]:  # no lone working day, and no lone free day
        model.add_bool_or(days[day - 1], ~days[day], days[day + 1])
        model.add_bool_or(~days[day - 1], days[day], ~days[day + 1])
    for saturday in DAYS[5::7]:
        split_weekends.append(model.new_bool_var(""))
        model.add(days[saturday] == days[saturday + 1]).only_enforce_if(~split_weekends[-1])

rng = random.Random(1)
lost_wishes = [works[nurse][day] for nurse in NURSES for day in rng.sample(DAYS, 7)]
model.minimize(3 * sum(lost_wishes) + sum(split_weekends))

for name, solver in {"OR-Tools": cp_model.CpSolver(), "drop-in": cpmpy_selnet.CpSolver()}.items():
    solver.parameters.max_time_in_seconds = float(sys.argv[1]) if sys.argv[1:] else 5
    status = solver.solve(model)
    has_roster = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    cost = f"cost {solver.objective_value:.0f}" if has_roster else "no roster"
    print(f"{name}: {solver.status_name(status)}, {cost}, after {solver.wall_time:.1f} s")
