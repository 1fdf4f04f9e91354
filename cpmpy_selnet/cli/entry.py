"""The command's arguments, and its errors as one line each."""

import os
import sys
import warnings
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from collections.abc import Callable, Sequence
from importlib.metadata import version
from math import inf
from typing import Any

from cpmpy.exceptions import CPMpyException

from ..encoding.options import NETWORKS, Options
from ..formats.loading import FORMATS
from ..formats.source import MAX_BYTES
from ..networks.catalogue import BY_KEYWORD, PAIRINGS
from ..text import printable
from ..tools.checking import WrongAnswerError
from ..tools.comparison.contenders import CONTENDERS
from . import commands
from .solve import solve

PROGRAM = "cpmpy-selnet"


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # these are for programmers
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            return int(arguments.run(arguments))
    except BrokenPipeError:  # as after "| head"; Python would complain again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ImportError, CPMpyException, WrongAnswerError) as error:
        _say(f"error: {error}")
    except MemoryError:
        _say("error: out of memory")
    except KeyboardInterrupt:
        return 130
    return 1


def _say(message: str) -> None:
    print(f"{PROGRAM}: {printable(message)}", file=sys.stderr)


def _parser() -> ArgumentParser:
    parser = ArgumentParser(PROGRAM, description="Cardinality constraints as selection networks.")
    parser.add_argument("--version", action="version", version=version("cpmpy_selnet"))
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(run: Callable[..., int], *shared: Callable[[Any], None]) -> Callable[..., Any]:
        subparser = subparsers.add_parser(run.__name__, help=run.__doc__, description=run.__doc__)
        subparser.set_defaults(run=run)
        for add_arguments in shared:
            add_arguments(subparser.add_argument)
        return subparser.add_argument

    add = command(solve, _reading, _network, _encoding)
    add("file", help="an OPB, KNF, CNF+, CNF or WCNF file, or - for standard input")
    add("--solver", help="a SAT solver of PySAT's (default: glucose4), or selnet_ortools")
    add("--time-limit", type=_seconds, metavar="SECONDS", help="for reading, encoding and solving")

    add = command(commands.encode, _reading, _network, _encoding)
    add("file", help="the file to encode, or - for standard input")
    add("-o", "--output", required=True, help="the file to write, or - for standard output")

    add = command(commands.compare, _reading, _network, _encoding)
    add("files", nargs="+", metavar="file")
    add("--contenders", metavar="A,B,...", help=f"some of {', '.join(CONTENDERS)}")
    add("--solver", help="the SAT solver that all share (default: glucose4)")
    add("--time-limit", type=_seconds, default=10, metavar="SECONDS", help="per run (default: 10)")
    add("--repeats", type=int, default=1, help="runs of each contender; the table has the median")
    add("--workers", type=int, default=1, help="for CP-SAT (default: 1)")
    for output in ("csv", "json", "plot"):
        add(f"--{output}", metavar="FILE", help=f"write the results there as {output}")

    add = command(commands.draw)
    add("n", type=int, help="inputs")
    add("k", type=int, help="outputs")
    add("-o", "--output", required=True, help="an .svg, .png or .pdf file")
    add("--network", choices=BY_KEYWORD, default=Options.network)
    add("--pairing", choices=PAIRINGS, help="of the splitters (default: neighbours)")
    add("--values", metavar="A,B,...", help="n numbers to follow along the wires")

    add = command(commands.sizes, _encoding)
    add("n", type=int, nargs="?", help="inputs")
    add("k", type=int, nargs="?", help="outputs, and the bound")
    add("--plot", metavar="FILE", help="draw the paper's comparison for N = 2^7, 2^15 and 2^31")
    return parser


def _reading(add: Callable[..., Any]) -> None:
    add("--format", help=f"one of {', '.join(FORMATS)} (default: by header or extension)")
    add("--max-bytes", type=int, default=MAX_BYTES, help="of the unpacked file (default: 256 MiB)")


def _network(add: Callable[..., Any]) -> None:
    add("--network", choices=NETWORKS, default=Options.network, help="default: %(default)s")


def _encoding(add: Callable[..., Any]) -> None:
    add("--full-encoding", action="store_true", help="make auxiliaries functions of the inputs")
    add("--fuse", action=BooleanOptionalAction, default=True, help="resolve auxiliaries away")
    add("--max-clauses", type=int, default=Options.max_clauses, help="for one constraint")


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < inf:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"expected a positive number of seconds, got {text!r}")
