"""Draw one network for "at most 5 of 16" beside the small ones that boosting makes of it.

python examples/boosting_picture.py [FILE]
"""

import sys

from matplotlib.figure import Figure

from cpmpy_selnet.networks import pw_hbit_sel

DISTRICTS, SITES, MOST = 4, 4, 5
SPARE = MOST - DISTRICTS  # Each district takes one site, and this many are left for all of them.


def draw(axes, network, wires, left, colour):
    """Draw each comparator in the first column that is free. Returns the next free column."""
    free = dict.fromkeys(range(min(wires), max(wires) + 1), left)
    for pair in network.comparators:
        top, bottom = sorted(wires[end] for end in pair)
        column = max(free[wire] for wire in range(top, bottom + 1))
        free.update(dict.fromkeys(range(top, bottom + 1), column + 1))
        axes.plot([column, column], [top, bottom], "o-", color=colour, markersize=3.5)
    return max(free.values())


def finish(axes, title, end, forbidden):
    axes.hlines(range(DISTRICTS * SITES), 0, end, color="#999999", linewidth=0.8, zorder=0)
    axes.text(end + 0.3, forbidden, "false", va="center", fontweight="bold")
    axes.set(title=title, xlim=(0, end + 4), ylim=(DISTRICTS * SITES, -1))
    axes.set_axis_off()


figure = Figure(figsize=(10, 3.8), layout="constrained")
plain, boosted = figure.subplots(1, 2, width_ratios=[3, 2])

whole = pw_hbit_sel(DISTRICTS * SITES, MOST + 1)
end = draw(plain, whole, range(whole.n), 1, "#0072B2")
finish(plain, f"one network: {whole.size} comparators", end, MOST)

core, beyond_first = pw_hbit_sel(SITES, SPARE + 2), []
for first in range(0, DISTRICTS * SITES, SITES):
    end = draw(boosted, core, range(first, first + SITES), 1, "#009E73")
    beyond_first += range(first + 1, first + core.k)
rest = pw_hbit_sel(len(beyond_first), SPARE + 1)
end = draw(boosted, rest, beyond_first, end + 1, "#D55E00")
title = f"four cores and the rest: {DISTRICTS * core.size + rest.size} comparators"
finish(boosted, title, end, beyond_first[SPARE])

figure.savefig(
    sys.argv[1] if sys.argv[1:] else "boosting.png", dpi=110, metadata={"Software": None}
)
print(title)
