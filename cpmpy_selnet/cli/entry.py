"""The command's arguments, and its errors as one line each."""

import glob
import io
import os
import signal
import sys
import warnings
from argparse import (
    SUPPRESS,
    Action,
    ArgumentParser,
    ArgumentTypeError,
    BooleanOptionalAction,
    Namespace,
)
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from math import inf
from typing import Any, NoReturn

from cpmpy.exceptions import CPMpyException

from ..backends.program import ProgramError
from ..backends.pysat import DEFAULT_SOLVER
from ..encoding.options import NETWORKS, Options
from ..formats.readers import FORMATS
from ..formats.source import MAX_BYTES
from ..frontends.expressions.checking import WrongAnswerError
from ..networks.catalogue import BY_KEYWORD, PAIRINGS
from ..search.reports import STRATEGIES
from ..support.processes import is_broken_pipe
from ..support.startup import INTERRUPTED, IS_COMMAND, PROGRAM, leave_at_once
from ..support.stopping import handling
from ..support.text import say
from ..support.version import VERSION
from ..tools.comparison.contenders import CONTENDERS, DEFAULT_CONTENDERS
from . import commands
from .decode import decode
from .solve import solve

_ERRORS = (ValueError, OSError, ImportError, CPMpyException, WrongAnswerError, ProgramError)
_Add = Callable[..., Any]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    arguments = _parser().parse_args(argv)
    with _printing_any_text():
        code = _run(arguments)
    if IS_COMMAND and argv is None and arguments.run is solve:
        # Python would wait for a search that is winding down, and free millions of objects.
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(code)
    return code


def _run(arguments: Namespace) -> int:
    as_ctrl_c = [signal.SIGTERM]  # Job schedulers and ``timeout`` end a command by this.
    if signal.getsignal(signal.SIGINT) is leave_at_once:
        as_ctrl_c.append(signal.SIGINT)
    try:
        with warnings.catch_warnings(), handling(as_ctrl_c, signal.default_int_handler):
            warnings.simplefilter("ignore", DeprecationWarning)  # These are for programmers.
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            code = int(arguments.run(arguments))
            sys.stdout.flush()
            return code
    except _ERRORS as error:
        if is_broken_pipe(error):  # After "| head", Python would complain again on its way out.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        else:
            _say(f"error: {error}")
    except MemoryError:
        _say("error: out of memory")
    except KeyboardInterrupt:
        _say("interrupted")
        return INTERRUPTED
    return 1


@contextmanager
def _printing_any_text() -> Iterator[None]:
    """Print UTF-8 into a file or a pipe. A terminal gets escapes for characters that it lacks."""
    stream = sys.stdout
    if not isinstance(stream, io.TextIOWrapper) or stream.encoding.lower() == "utf-8":
        yield
        return
    encoding, errors = stream.encoding, stream.errors
    stream.reconfigure(encoding=encoding if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        yield
    finally:
        with suppress(OSError):  # This flushes, and a failure to write has been reported already.
            stream.reconfigure(encoding=encoding, errors=errors)


def _say(message: str) -> None:
    say(f"{PROGRAM}: {message}")


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say(f"error: {message}; see {self.prog} --help")
        sys.exit(2)


def _parser() -> ArgumentParser:
    parser = _Parser(PROGRAM, description="Cardinality constraints as selection networks.")
    parser.add_argument("--version", action="version", version=VERSION)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for run, *groups in (
        (solve, _solving, _reading, _encoding),
        (commands.encode, _exporting, _reading, _encoding),
        (decode, _decoding, _reading),
        (commands.compare, _comparing, _reading, _encoding),
        (commands.draw, _drawing),
        (commands.sizes, _sizing, _encoding),
    ):
        subparser = subparsers.add_parser(run.__name__, help=run.__doc__, description=run.__doc__)
        subparser.set_defaults(run=run)
        for add_arguments in groups:
            add_arguments(partial(_add, subparser))
    return parser


def _add(
    parser: ArgumentParser, flags: str, help: str, otherwise: str = "", **keywords: Any
) -> None:
    """Add an argument whose help names its default, in the words of ``otherwise`` if given."""
    default = otherwise or keywords.get("default")
    if keywords.get("action") == "store_true":
        default = "off"
    help += f" (default: {default})" if default else ""
    parser.add_argument(*flags.split(), help=help, **keywords)


def _solving(add: _Add) -> None:
    add("file", "the file to solve, or - for standard input", type=_one_file)
    solvers = "a SAT solver of PySAT's, or with ortools, selnet_ortools or selnet_race"
    add("--solver", f"solve with {solvers}", DEFAULT_SOLVER)
    rival = "with selnet_race, race against this CPMpy solver; give it once for each"
    add("--rival", rival, "ortools", action="append", dest="rivals", metavar="NAME")
    limit = "stop after so many seconds of reading, encoding and solving"
    add("--time-limit", limit, "no limit", type=_seconds, metavar="SECONDS")
    strategy = "optimise by unsatisfiable cores, by ever better solutions, or by both"
    add("--strategy", strategy, choices=STRATEGIES, default="auto")
    moving = "pw_hbit, and auto once the search turns out hard"
    add("--network", "encode counts with this network", moving, choices=NETWORKS, default=SUPPRESS)
    add("--verbose", "show the progress on standard error", action="store_true")
    command = "solve with this program, where {file} stands for the formula"
    add("--solver-command", command, "none", metavar="COMMAND")
    folder = "write the program's formula to this folder"
    add("--solver-folder", folder, "the system's temporary folder", metavar="FOLDER")
    wcnf = "give the program the objective too, as WCNF, in one call"
    add("--solver-takes-wcnf", wcnf, action="store_true")


def _exporting(add: _Add) -> None:
    add("file", "the file to encode, or - for standard input", type=_one_file)
    add("-o --output", "the file to write, or - for standard output", required=True)
    add("--network", "encode counts with this network", choices=NETWORKS, default=Options.network)
    boost = "write small networks on the cores of the largest count; this runs a solver"
    add("--boost", boost, action="store_true")


def _decoding(add: _Add) -> None:
    add("formula", "the file that encode or write_dimacs wrote", type=_one_file)
    add("answer", "the solver's output on it, or - for standard input", type=_one_file)


def _comparing(add: _Add) -> None:
    add("files", "the files to solve", nargs="+", metavar="file", action=_Files)
    names = f"run some of {', '.join(CONTENDERS)}, or any other installed CPMpy solver"
    left_out = " and ".join(name for name in CONTENDERS if name not in DEFAULT_CONTENDERS)
    add("--contenders", names, f"those listed, without {left_out}", metavar="A,B,...")
    add("--solver", "run all the encodings on this SAT solver of PySAT's", DEFAULT_SOLVER)
    limit = "give each run so many seconds to encode and solve"
    add("--time-limit", limit, type=_seconds, default=10, metavar="SECONDS")
    for flag, help in (
        ("--repeats", "run each contender N times, and show its median run"),
        ("--workers", "give CP-SAT N workers, or with 0 as many as it chooses"),
        ("--jobs", "make N runs at once"),
    ):
        add(flag, help, type=int, default=1, metavar="N")
    add("--csv", "write every run to this CSV file", "none", metavar="FILE")
    add("--json", "write every run to this JSON file", "none", metavar="FILE")
    add("--plot", "draw the results in this .svg, .png or .pdf file", "none", metavar="FILE")
    network = "use this network in selnet, selnet_ortools and selnet_race"
    add("--network", network, "the solver's own", choices=NETWORKS, default=SUPPRESS)


def _drawing(add: _Add) -> None:
    add("n", "the number of inputs", type=int)
    add("k", "the number of outputs", type=int)
    add("-o --output", "the .svg, .png or .pdf file to write", required=True)
    add("--network", "draw this network", choices=BY_KEYWORD, default=Options.network)
    add("--pairing", "choose the wires that a splitter joins", "neighbours", choices=PAIRINGS)
    add("--values", "follow these n numbers along the wires", "none", metavar="A,B,...")


def _sizing(add: _Add) -> None:
    add("n", "the number of inputs", type=int, nargs="?")
    add("k", "the number of outputs, and the bound", type=int, nargs="?")
    plot = "draw the paper's comparison for N = 2^7, 2^15 and 2^31 in this file"
    add("--plot", plot, "none", metavar="FILE")


def _reading(add: _Add) -> None:
    add(
        "--format", f"read the formula as one of {', '.join(FORMATS)}", "by its header or extension"
    )
    help = "refuse a file that unpacks to more than N bytes"
    add("--max-bytes", help, f"{MAX_BYTES >> 20} MiB", type=int, default=MAX_BYTES, metavar="N")


def _encoding(add: _Add) -> None:
    full = "make every auxiliary variable a function of the inputs"
    add("--full-encoding", full, action="store_true")
    fuse = "resolve auxiliary variables away where that is cheap"
    add("--fuse", fuse, "on", action=BooleanOptionalAction, default=True)
    help, most = "refuse a constraint that needs more than N clauses", Options.max_clauses
    add("--max-clauses", help, f"{most:,}", type=int, default=most, metavar="N")


class _Files(Action):
    def __call__(self, _: ArgumentParser, arguments: Namespace, words: Any, *__: Any) -> None:
        setattr(arguments, self.dest, [path for word in words for path in _matches(word)])


def _one_file(word: str) -> str:
    path, *others = _matches(word)
    if others:
        raise ArgumentTypeError(f"expected one file, but {word!r} matches {len(others) + 1}")
    return path


def _matches(word: str) -> list[str]:
    """Expand ``*`` and ``?``, which the shells of Windows leave to each program."""
    if os.path.lexists(word):
        return [word]
    return sorted(glob.glob(word.replace("[", "[[]"))) or [word]


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < inf:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"expected a positive number of seconds, got {text!r}")
