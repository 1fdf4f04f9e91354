"""Four weeks on a ward of twenty nurses, with as few wishes and weekends lost as can be.

python examples/roster.py [roster.png]
"""

import random
import sys

import cpmpy as cp

import cpmpy_selnet  # noqa: F401  (registers the solver "selnet")

NURSES, DAYS = 20, 28
FREE, EARLY, LATE, NIGHT = range(4)
HOURS = cp.cpm_array([0, 8, 8, 10])
WEEKDAY, WEEKEND = {EARLY: 5, LATE: 4, NIGHT: 2}, {EARLY: 3, LATE: 3, NIGHT: 2}
SENIORS, PART_TIME = slice(7), range(14, NURSES)

shift = cp.intvar(FREE, NIGHT, shape=(NURSES, DAYS), name="shift")
model = cp.Model()
for day, staff in enumerate(shift.T):
    for kind, needed in (WEEKEND if day % 7 >= 5 else WEEKDAY).items():
        model += [cp.Count(staff, kind) == needed, cp.Count(staff[SENIORS], kind) >= 1]
for nurse, own in enumerate(shift):
    works, hours = own != FREE, cp.sum(HOURS[kind] for kind in own)
    model += [hours >= 64, hours <= 96] if nurse in PART_TIME else [hours >= 112, hours <= 152]
    model += [cp.Count(own, NIGHT) <= 6]
    model += [cp.sum(works[start : start + 6]) <= 5 for start in range(DAYS - 5)]
    model += (own[1:] == FREE) | (own[1:] >= own[:-1])  # enough rest between two shifts
    model += works[1:-1].implies(works[:-2] | works[2:])  # no lone working day
    model += cp.sum(works[5::7] | works[6::7]) <= 3  # a free weekend

rng = random.Random(1)
wishes = [(nurse, day) for nurse in range(NURSES) for day in rng.sample(range(DAYS), 4)]
wishes += [(nurse, 18) for nurse in range(12) if (nurse, 18) not in wishes]  # a wedding
lost = cp.sum([shift[wish] != FREE for wish in wishes])
split_weekends = cp.sum((shift[:, 5::7] == FREE) != (shift[:, 6::7] == FREE))
model.minimize(3 * lost + split_weekends)

if not model.solve(solver="selnet", network="auto"):
    raise SystemExit(f"no roster: {model.status()}")
for nurse, own in enumerate(shift.value()):
    print(f"nurse {nurse:2}:", *(".ELN"[kind] for kind in own))
summary = f"{lost.value()} of {len(wishes)} wishes lost, {split_weekends.value()} split weekends"
print(f"{summary}: {model.status().exitstatus.name}")

if sys.argv[1:]:
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure

    figure = Figure((9, 5), layout="constrained")
    axes, colours = figure.subplots(), ListedColormap(["white", "#f2c14e", "#6fb1d6", "#33427a"])
    cells = axes.pcolormesh(shift.value(), cmap=colours, vmin=-0.5, vmax=3.5, edgecolors="0.9")
    figure.colorbar(cells, shrink=0.4).set_ticks(
        range(4), labels=["free", "early", "late", "night"]
    )
    for nurse, day in wishes:
        look = "ko" if shift[nurse, day].value() == FREE else "rX"
        axes.plot(day + 0.5, nurse + 0.5, look, markersize=3 if look == "ko" else 9)
    axes.set_xticks([day + 0.5 for day in range(DAYS)], list("MTWTFSS" * (DAYS // 7)))
    axes.set(title=f"Dots are wishes for a free day: {summary}", ylabel="nurse", ylim=(NURSES, 0))
    axes.set_yticks([nurse + 0.5 for nurse in range(NURSES)], range(NURSES))
    figure.savefig(sys.argv[1])
