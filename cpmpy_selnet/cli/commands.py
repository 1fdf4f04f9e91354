"""``encode``, ``compare``, ``draw`` and ``sizes``. Each docstring is that command's help."""

import os
from argparse import Namespace
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

from ..encoding.options import KEYWORDS, Options
from ..formats.export import Export, check_dimacs_destination, warn_of_misleading_name
from ..formats.readers import read_formula
from ..frontends.expressions.checking import WrongAnswerError
from ..networks.catalogue import BY_KEYWORD
from ..networks.diagram import check_readable
from ..support import pictures
from ..support.files import check_destination
from ..tools import drawing, size_report
from ..tools.comparison import comparing
from ..tools.comparison.results import Comparison, summary
from ..tools.comparison.runs import ranked
from ..tools.loading import Instance
from ..tools.writing import BoostedExport


def options_in(arguments: Namespace) -> dict[str, Any]:
    """Pick our encoding options out of the parsed arguments."""
    return {name: value for name, value in vars(arguments).items() if name in KEYWORDS}


def encode(arguments: Namespace) -> int:
    """Write a file's constraints as DIMACS CNF, or as WCNF if it has an objective."""
    _check_outputs([arguments.output], [arguments.file])
    check_dimacs_destination(arguments.output)
    options = Options().updated(options_in(arguments))
    export = BoostedExport() if arguments.boost else Export()
    formula = read_formula(arguments.file, arguments.format, arguments.max_bytes)
    warn_of_misleading_name(arguments.output, formula.objective is not None)
    export.write_formula(arguments.output, options, formula)
    return 0


def compare(arguments: Namespace) -> int:
    """Solve files with our networks and with their rivals, and measure each."""
    _check_outputs([arguments.csv, arguments.json, arguments.plot], arguments.files)
    if arguments.plot:
        pictures.check_path(arguments.plot)
    if arguments.jobs < 1:
        raise ValueError(f"--jobs must be at least 1, got {arguments.jobs}")
    # A bad file should show now, and not after the others have run.
    models = {
        file: Instance(read_formula(file, arguments.format, arguments.max_bytes)).model
        for file in arguments.files
    }
    everything, disagreements = Comparison([]), []
    try:
        with ThreadPoolExecutor(arguments.jobs) as executor:
            for name, model in models.items():
                try:
                    comparison = _compare_one(name, model, arguments, executor)
                except comparing.DisagreementError as error:
                    comparison = error.comparison
                    disagreements.append(str(error))
                if comparison.runs:
                    gap = "\n" if everything.runs else ""
                    everything.runs += comparison.runs
                    print(f"{gap}{comparison}", flush=True)
                if comparison.interrupted:
                    raise KeyboardInterrupt
    finally:
        _conclude(everything, arguments)
        if disagreements:  # A disagreement is reported even after Ctrl-C.
            raise WrongAnswerError("; ".join(disagreements))
    return 0


def draw(arguments: Namespace) -> int:
    """Draw a network's wire diagram."""
    check_readable(arguments.n)
    keywords = {"pairing": arguments.pairing} if arguments.pairing else {}
    if keywords and not arguments.network.startswith("pw"):
        raise ValueError(f"--pairing is for the pairwise networks, not for {arguments.network}")
    network = BY_KEYWORD[arguments.network](arguments.n, arguments.k, **keywords)
    values = arguments.values and list(map(_number, arguments.values.replace(",", " ").split()))
    drawing.draw(network, arguments.output, values)
    return 0


def sizes(arguments: Namespace) -> int:
    """Print the comparators, variables and clauses of every network."""
    if arguments.k is None and (arguments.n is not None or not arguments.plot):
        raise ValueError("sizes needs n and k, or --plot FILE")
    if arguments.k is not None:
        print(size_report.size_table(arguments.n, arguments.k, Options(**options_in(arguments))))
    if arguments.plot:
        size_report.plot_excess(arguments.plot)
    return 0


def _compare_one(name: str, model: Any, arguments: Namespace, executor: Executor) -> Comparison:
    return comparing.compare(
        model,
        arguments.time_limit,
        contenders=arguments.contenders,
        repeats=arguments.repeats,
        solver=arguments.solver,
        workers=arguments.workers,
        name=name,
        executor=executor,
        **options_in(arguments),
    )


def _conclude(everything: Comparison, arguments: Namespace) -> None:
    for path, save in (
        (arguments.csv, everything.to_csv),
        (arguments.json, everything.to_json),
        (arguments.plot, everything.plot),
    ):
        if path and everything.runs:
            save(path)
    if len(rankings := ranked(everything)) > 1:
        print(f"\n{summary(rankings)}")


def _number(text: str) -> float:
    try:
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    except ValueError:
        raise ValueError(f"--values takes numbers, got {text!r}") from None


def _check_outputs(outputs: list[str | None], inputs: list[str]) -> None:
    for output in filter(None, outputs):
        check_destination(output)
        if os.path.isfile(output) and any(
            os.path.exists(path) and os.path.samefile(path, output) for path in inputs
        ):
            raise ValueError(f"{output} is an input, and would be overwritten")
