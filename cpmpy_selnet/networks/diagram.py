"""Wire diagrams: a line for each wire, and a bar across two of them for each comparator."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..support import pictures
from ..support.text import printable
from .builder import Stage

MAX_WIRES = 64  # More would not fit on a page.
# Colour-blind readers can tell these colours apart, and the markers do the same in print.
STAGES = {
    Stage.SPLIT: ("splitter", "#0072B2", "o"),
    Stage.MAX: ("max", "#009E73", "^"),
    Stage.SORT: ("odd-even sort", "#CC79A7", "v"),
    Stage.BIT_SPLIT: ("bitonic splitter", "#E69F00", "D"),
    Stage.MERGE: ("merger", "#D55E00", "s"),
}


class Comparator(NamedTuple):
    """A comparator as it is drawn. It can work once those of the lower layers have."""

    upper_wire: int
    lower_wire: int
    layer: int
    stage: Stage


def check_readable(wires: int) -> None:
    """Raise if a diagram of so many wires would be too large to read."""
    if wires > MAX_WIRES:
        raise ValueError(f"{wires} wires are too many to read: the limit is {MAX_WIRES}")


def diagram(
    title: str,
    wires: int,
    selected: int,
    comparators: Sequence[Comparator],
    values: Sequence[Any] | None,
) -> Any:
    """Make a Matplotlib figure, with ``values`` along the wires if they are given."""
    columns = _columns(comparators)
    end = max(columns, default=0) + 1
    with pictures.style():
        figure = pictures.new_figure(max(5.5, 0.42 * end + 1.5), 0.32 * wires + 1.2)
        axes = figure.add_subplot()
        axes.set(xlim=(-0.8, end + 0.8), ylim=(wires - 0.5, -0.7))
        axes.set_axis_off()
        axes.set_title(title)
        axes.hlines(range(wires), 0, end, color="#999999", linewidth=0.8)
        _draw_comparators(axes, comparators, columns)
        if values is None:
            inputs = [f"x{wire + 1}" for wire in range(wires)]
            outputs = [f"y{wire + 1}" for wire in range(selected)]
        else:
            inputs, outputs = list(values), _draw_values(axes, comparators, columns, values)
        for wire, label in enumerate(inputs):
            axes.text(-0.15, wire, printable(label), ha="right", va="center")
        for wire, label in enumerate(outputs):
            weight = "bold" if wire < selected else "normal"
            axes.text(end + 0.15, wire, printable(label), va="center", fontweight=weight)
        if comparators:
            figure.legend(loc="outside lower center", ncols=len(STAGES), frameon=False, fontsize=9)
    return figure


def _columns(comparators: Sequence[Comparator]) -> list[float]:
    """Place the comparators layer by layer, and side by side where they would overlap."""
    layers: dict[int, list[int]] = {}
    for index, comparator in enumerate(comparators):
        layers.setdefault(comparator.layer, []).append(index)
    columns, start = [0.0] * len(comparators), 1.0
    for _, layer in sorted(layers.items()):
        lowest_wire: list[int] = []  # Each column of this layer is taken down to this wire.
        for index in sorted(layer, key=comparators.__getitem__):
            i, j, _, _ = comparators[index]
            free = next((c for c, wire in enumerate(lowest_wire) if wire < i), len(lowest_wire))
            lowest_wire[free : free + 1] = [j]
            columns[index] = start + 0.6 * free
        start += 0.6 * len(lowest_wire) + 0.7
    return columns


def _draw_comparators(axes: Any, comparators: Sequence[Comparator], columns: list[float]) -> None:
    for stage, (label, colour, marker) in STAGES.items():
        xs, ys, gap = [], [], float("nan")
        for column, comparator in zip(columns, comparators, strict=True):
            if comparator.stage == stage:
                xs += [column, column, gap]
                ys += [comparator.upper_wire, comparator.lower_wire, gap]
        if xs:
            axes.plot(xs, ys, color=colour, marker=marker, markersize=4.5, label=label)


def _draw_values(
    axes: Any, comparators: Sequence[Comparator], columns: list[float], values: Sequence[Any]
) -> list[Any]:
    """Write the two values that leave each comparator, and return those at the wires' ends."""
    wires = list(values)
    for column, (i, j, _, _) in zip(columns, comparators, strict=True):
        if wires[i] < wires[j]:
            wires[i], wires[j] = wires[j], wires[i]
        for wire in (i, j):
            axes.text(column + 0.13, wire - 0.1, printable(wires[wire]), fontsize=7)
    return wires
