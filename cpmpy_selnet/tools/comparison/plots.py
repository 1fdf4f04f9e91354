"""Pictures of a comparison: times, values over time, and a cactus plot."""

from typing import Any

from ...support import pictures
from ...support.text import printable
from .runs import ANSWERED, Run, Standing, standings

MAX_PANELS = 6  # With more models than this, only the cactus plot is drawn.
# Colour-blind readers can tell these apart. With the markers, they give 56 different lines.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^Dv<>P"
_Looks = dict[str, dict[str, Any]]


def figure_of(rankings: dict[str, list[Run]]) -> Any:
    """Draw a panel for each model if they are few, and a cactus plot if they are several."""
    table = standings(rankings)
    looks = {
        standing.contender: {
            "color": _COLOURS[place % len(_COLOURS)],
            "marker": _MARKERS[place % len(_MARKERS)],
            "markersize": 4,
            "linewidth": 1.3,
            "zorder": 2 + 1 / (place + 1),
        }
        for place, standing in enumerate(table)
    }
    shown = list(rankings.values()) if len(rankings) <= MAX_PANELS else []
    for_curves = max(3.2, 0.2 * len(table) + 0.9)
    heights = [for_curves] * (len(rankings) > 1)
    heights += [for_curves if _is_open(runs) else 0.28 * len(runs) + 1 for runs in shown]
    with pictures.style():
        figure = pictures.new_figure(8, sum(heights))
        panels = list(figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0])
        if len(rankings) > 1:
            _draw_cactus(panels.pop(0), table, len(rankings), looks)
        for axes, runs in zip(panels, shown, strict=True):
            axes.set_title(printable(runs[0].model))
            if _is_open(runs):
                _draw_values(axes, runs, looks)
            else:
                _draw_times(axes, runs)
    return figure


def _is_open(ranking: list[Run]) -> bool:
    """Whether there are solutions, but nobody proved the optimum."""
    return ranking[0].status == "feasible" and bool(ranking[0].progress)


def _draw_times(axes: Any, runs: list[Run]) -> None:
    names = [printable(run.contender) for run in runs]
    encoding = [run.encode_time or 0 for run in runs]
    solving = [run.solve_time or 0 for run in runs]
    first = axes.barh(names, encoding, color="#E69F00", label="encode")
    second = axes.barh(names, solving, left=encoding, color="#0072B2", label="solve")
    _legend(axes)
    for run, *bars in zip(runs, first, second, strict=True):
        for bar in bars:
            bar.set_alpha(1 if run.status in ANSWERED else 0.3)
    labels = [r.status + ("" if r.objective is None else f" {r.objective:,}") for r in runs]
    axes.bar_label(second, labels, padding=3, fontsize=8)
    axes.set(xlabel="seconds", xlim=(0, 1.3 * max(run.time_spent for run in runs) or 1))
    axes.invert_yaxis()


def _draw_values(axes: Any, runs: list[Run], looks: _Looks) -> None:
    runs = [run for run in runs if run.status == "feasible" and run.progress]
    end = max(max(run.time_spent, run.progress[-1][0]) for run in runs)
    for run in runs:
        times, values = zip(*run.progress, (end, run.progress[-1][1]), strict=True)
        axes.step(
            times,
            list(map(float, values)),
            where="post",
            markevery=[0, len(times) - 2],
            label=f"{printable(run.contender)}: {run.objective:,}",
            **looks[run.contender],
        )
    # First solutions can be so poor that they would flatten all that follows.
    best, worst = float(runs[0].progress[-1][1]), float(runs[-1].progress[-1][1])
    found = [float(value) for run in runs for _, value in run.progress]
    reach = max(2 * abs(worst - best), 0.25 * abs(best), 5)
    if max(abs(value - best) for value in found) > reach:
        sign = -1 if runs[0].minimize is False else 1
        axes.set_ylim(sorted((best - sign * 0.05 * reach, best + sign * reach)))
    better = "higher" if runs[0].minimize is False else "lower"
    axes.set(xlabel="seconds", ylabel=f"objective ({better} is better)", xlim=(0, end))
    axes.locator_params(axis="y", integer=True)
    axes.ticklabel_format(axis="y", useOffset=False)
    _legend(axes)


def _draw_cactus(axes: Any, table: list[Standing], models: int, looks: _Looks) -> None:
    for standing in table:
        label = f"{printable(standing.contender)}: {len(standing.times)}"
        counts = range(1, len(standing.times) + 1)
        axes.plot(counts, standing.times, label=label, **looks[standing.contender])
    times = [max(time, 1e-4) for standing in table for time in standing.times] or [1]
    axes.set(title=f"{models} models", xlabel="models answered", xlim=(0.5, models + 0.5))
    axes.set(ylim=(min(times) / 2, max(times) * 2), yscale="log", ylabel="seconds for each")
    axes.locator_params(axis="x", integer=True)
    is_narrow = max(times) < 10 * min(times)
    axes.yaxis.get_major_locator().set_params(subs=(1, 2, 5) if is_narrow else (1,))
    axes.yaxis.set(major_formatter="{x:g}", minor_formatter="")
    _legend(axes)


def _legend(axes: Any) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
