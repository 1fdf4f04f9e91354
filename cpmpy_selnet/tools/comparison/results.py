"""The outcome of a comparison: as tables with advice, CSV, JSON and a plot."""

import csv
import html
import io
import json
from base64 import b64encode
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from importlib.util import find_spec
from typing import NamedTuple

from ...support import pictures
from ...support.files import StrPath, replacing
from ...support.text import format_table, printable
from .plots import figure_of
from .runs import ANSWERED, Run, has_result, ranked, standings

_MEASURES = ("variables", "clauses", "encode_time", "solve_time", "conflicts")
_TABLE_COLUMNS = ("contender", "status", "objective", "bound", *_MEASURES, "note")
_CSV_COLUMNS = ("model", "contender", "repeat", "status", "objective", *_MEASURES, "note", "bound")


class _Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[object]]
    advice: str

    def __str__(self) -> str:
        return f"{printable(self.title)}\n{format_table(self.header, self.rows)}\n{self.advice}"

    def as_html(self) -> str:
        header = "".join(f"<th>{_escaped(title)}</th>" for title in self.header)
        rows = ["".join(f"<td>{_escaped(value)}</td>" for value in row) for row in self.rows]
        body = "".join(f"<tr>{row}</tr>" for row in [header, *rows])
        caption = f"<caption>{_escaped(self.title)}</caption>"
        return f"<table>{caption}{body}</table><p>{_escaped(self.advice)}</p>"


class Comparison:
    """The ``runs`` of a comparison; ``interrupted`` if Ctrl-C ended it early.

    Printing it ranks each contender's median run, sums up several models, and gives advice. A
    notebook shows the same tables, and the plot if matplotlib is installed.
    """

    def __init__(self, runs: Iterable[Run], interrupted: bool = False) -> None:
        self.runs = list(runs)
        self.interrupted = interrupted

    def __iter__(self) -> Iterator[Run]:
        return iter(self.runs)

    def __len__(self) -> int:
        return len(self.runs)

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self._tables())) or "No run has ended."

    def _repr_html_(self) -> str | None:
        parts = [table.as_html() for table in self._tables()]
        if parts and find_spec("matplotlib"):
            picture = b64encode(pictures.rendered(figure_of(ranked(self.runs)), "png")).decode()
            parts.append(f'<img alt="the runs as a plot" src="data:image/png;base64,{picture}">')
        # These classes keep a notebook from reading the dollar signs in a name as a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>' if parts else None
        )

    def _tables(self) -> list[_Table]:
        rankings = ranked(self.runs)
        tables = [_table(runs) for runs in rankings.values()]
        return [*tables, summary(rankings)] if len(rankings) > 1 else tables

    def to_csv(self, path: StrPath) -> None:
        """Write a row for each run."""
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(_CSV_COLUMNS)
        writer.writerows([_as_text(getattr(run, c)) for c in _CSV_COLUMNS] for run in self.runs)
        with replacing(path) as file:
            file.write(text.getvalue().encode(errors="backslashreplace"))

    def to_json(self, path: StrPath) -> None:
        """Write a list with an object for each run."""
        with replacing(path) as file:
            file.write(json.dumps(list(map(asdict, self.runs)), indent=1).encode() + b"\n")

    def plot(self, path: StrPath) -> None:
        """Save as SVG, PNG or PDF: the times, or the values over time, and a cactus plot."""
        if not self.runs:
            raise ValueError("there is no run to plot")
        pictures.save(figure_of(ranked(self.runs)), path)


def outcome(run: Run) -> str:
    """Say a run's result in a few words."""
    words = run.status if run.objective is None else f"{run.status} {run.objective:,}"
    if run.status in ANSWERED:
        return f"{words} in {run.time_spent:.3f} s"
    if run.status == "feasible" and run.progress:
        return f"{words} after {run.progress[-1][0]:.3f} s"
    return f"{words} ({run.note})" if run.note else words


def summary(rankings: dict[str, list[Run]]) -> _Table:
    """Sum several models up in a table of the contenders, with advice."""
    table = standings(rankings)
    header = ["contender", "answered", "best value", "first", "s for the answers"]
    rows: list[list[object]] = [
        [s.contender, len(s.times), s.best_values, s.wins, sum(s.times, 0.0)] for s in table
    ]
    candidates = [
        (s.contender, s.call, f"{len(s.times)} of {len(rankings)} answered")
        for s in table
        if s.best_values or s.times
    ]
    return _Table(f"All {len(rankings)} models", header, rows, _advice("these models", candidates))


def _table(ranking: list[Run]) -> _Table:
    has_bounds = any(run.bound is not None for run in ranking)
    columns = [name for name in _TABLE_COLUMNS if name != "bound" or has_bounds]
    header = [name.replace("_time", " s") for name in columns]
    rows = [[getattr(run, name) for name in columns] for run in ranking]
    candidates = [(run.contender, run.call, outcome(run)) for run in ranking if has_result(run)]
    return _Table(ranking[0].model, header, rows, _advice("this model", candidates))


def _escaped(value: object) -> str:
    """A value as the printed table has it, made safe to put in HTML."""
    return html.escape(format_table([""], [[value]]).strip(), quote=False)


def _advice(subject: str, candidates: list[tuple[str, str, str]]) -> str:
    """``candidates`` are the name, the call and the result of each that had one, the best first."""
    if not candidates:
        return f"No contender had a result on {subject}: try a longer time limit, or others."
    winner, winning_call, winning_result = candidates[0]
    call, result = next(((c, r) for _, c, r in candidates if c), (winner, winning_result))
    line = f"Best on {subject}: {call}, {result}"
    if call not in (winning_call, winner):
        line += f"; {winner} did better, but runs only in compare"
    return printable(line + ".")


def _as_text(value: object) -> object:
    """Quote a text that starts like a formula, which a spreadsheet would otherwise run."""
    if isinstance(value, str):
        text = printable(value)
        return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return value
