"""The outcome of a comparison: as a table, CSV, JSON and a plot."""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict, astuple, dataclass, fields
from math import inf

from ... import canvas
from ...formats.files import StrPath, replacing
from ...text import printable
from .. import figures
from ..table import format_table

ANSWERED = ("sat", "unsat", "optimal")


@dataclass(frozen=True)
class Run:
    """One contender on one model, once. Times are in seconds; None means not reached or unknown."""

    model: str
    contender: str
    repeat: int
    status: str  # sat, unsat, optimal, feasible, timeout, unsupported, error or wrong
    objective: int | None = None
    variables: int | None = None
    clauses: int | None = None
    encode_time: float | None = None
    solve_time: float | None = None
    conflicts: int | None = None
    note: str = ""

    @property
    def time_to_answer(self) -> float:
        """Infinite if the run ended without a proved answer."""
        if self.status not in ANSWERED:
            return inf
        return (self.encode_time or 0) + (self.solve_time or 0)


class Comparison:
    """The ``runs`` of a comparison. Printing it gives a table of each contender's median run."""

    def __init__(self, runs: Iterable[Run]) -> None:
        self.runs = list(runs)

    def __iter__(self) -> Iterator[Run]:
        return iter(self.runs)

    def __len__(self) -> int:
        return len(self.runs)

    def __repr__(self) -> str:
        shown = [f.name for f in fields(Run) if f.name not in ("model", "repeat")]
        header = [name.replace("_time", " s") for name in shown]
        tables = [
            f"{printable(model)}\n"
            + format_table(header, [[getattr(run, name) for name in shown] for run in runs])
            for model, runs in self._medians().items()
        ]
        return "\n\n".join(tables)

    def to_csv(self, path: StrPath) -> None:
        """Write a row for each run."""
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(field.name for field in fields(Run))
        writer.writerows(map(_as_text, astuple(run)) for run in self.runs)
        with replacing(path) as file:
            file.write(text.getvalue().encode(errors="backslashreplace"))

    def to_json(self, path: StrPath) -> None:
        """Write a list with an object for each run."""
        with replacing(path) as file:
            file.write(json.dumps(list(map(asdict, self.runs)), indent=1).encode() + b"\n")

    def plot(self, path: StrPath) -> None:
        """Save a bar for each contender's time, as SVG, PNG or PDF."""
        models = self._medians()
        heights = [0.28 * len(runs) + 1 for runs in models.values()]
        with canvas.style():
            figure = canvas.new_figure(7, sum(heights) + 0.3)
            panels = figure.subplots(len(models), squeeze=False, height_ratios=heights)[:, 0]
            for axes, (model, runs) in zip(panels, models.items(), strict=True):
                names = [run.contender for run in runs]
                encoding = [run.encode_time or 0 for run in runs]
                axes.barh(names, encoding, color="#E69F00", label="encode")
                solving = [run.solve_time or 0 for run in runs]
                bars = axes.barh(names, solving, left=encoding, color="#0072B2", label="solve")
                for bar, run in zip(bars, runs, strict=True):
                    bar.set_alpha(1 if run.status in ANSWERED else 0.3)
                axes.bar_label(bars, [run.status for run in runs], padding=3, fontsize=8)
                axes.set(title=printable(model), xlabel="seconds")
                axes.set_xlim(0, 1.2 * axes.get_xlim()[1])
                axes.invert_yaxis()
            legend = figure.legend(
                *axes.get_legend_handles_labels(), loc="outside lower center", ncols=2
            )
            for swatch in legend.get_patches():
                swatch.set_alpha(1)
        figures.save(figure, path)

    def _medians(self) -> dict[str, list[Run]]:
        repeats = defaultdict(list)
        for run in self.runs:
            repeats[run.model, run.contender].append(run)
        medians = defaultdict(list)
        for (model, _), runs in repeats.items():
            medians[model].append(sorted(runs, key=lambda run: run.time_to_answer)[len(runs) // 2])
        return medians


def _as_text(value: object) -> object:
    """A spreadsheet would run a cell that starts like a formula."""
    if isinstance(value, str):
        text = printable(value)
        return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return value
