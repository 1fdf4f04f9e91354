"""A solver that is another program, and speaks the format of the SAT or MaxSAT competitions."""

import os
import shutil
import subprocess
from collections.abc import Callable, Sequence
from contextlib import suppress
from mmap import ACCESS_READ, mmap
from pathlib import Path
from tempfile import TemporaryFile, mkstemp
from typing import IO

from ..formats.answers import Answer, AnswerError, Status, parse_answer
from ..formats.source import decoded
from ..support.processes import ending, kept, split_command
from ..support.signals import sheltered
from ..support.stopping import POLL, Stop
from ..support.text import printable

PLACEHOLDER = "{file}"
GRACE = 0.15  # A program gets so many seconds to print its last solution.
MAX_OUTPUT = 2**30  # A program that prints more bytes would fill the disk.
LAST_WORDS = 300  # An error quotes so many bytes of the program's output.
# These are the competitions' exit codes, and those by which CryptoMiniSat and Open-WBO give up.
_NORMAL_EXITS = (0, 10, 20, 30, 15, 40)
_Word = str | os.PathLike[str]


class ProgramError(RuntimeError):
    """The program crashed, or its output is cut or makes no sense."""


class Program:
    """Runs a solver's command on a formula in a file, and reads its answer.

    ``command`` is a list of words, or a string that is split as a shell would. No shell runs it.
    The formula is written to ``folder``. Its path replaces ``{file}``, or else comes last.
    """

    def __init__(self, command: _Word | Sequence[_Word], folder: _Word | None = None) -> None:
        self.name, *arguments = _words(command)
        path = shutil.which(os.path.expanduser(self.name))
        if path is None:
            raise FileNotFoundError(f"cannot find the program {self.name!r}, or may not run it")
        if folder is not None and not Path(folder).is_dir():
            raise FileNotFoundError(f"there is no folder {os.fspath(folder)!r} for the formula")
        if folder is not None and not os.access(folder, os.W_OK | os.X_OK):
            raise PermissionError(f"cannot write the formula to {os.fspath(folder)!r}")
        if not any(PLACEHOLDER in word for word in arguments):
            arguments.append(PLACEHOLDER)
        self._path, self._arguments = os.path.abspath(path), arguments
        self._folder = None if folder is None else os.path.abspath(folder)

    @sheltered
    def run(
        self, write: Callable[[IO[bytes]], None], suffix: str, variables: int, stop: Stop
    ) -> Answer:
        """Solve the formula that ``write`` writes. At the stop, the last whole solution counts."""
        descriptor, path = mkstemp(suffix, "selnet-", self._folder)
        try:
            with open(descriptor, "wb") as file:
                write(file)
            return Answer(Status.UNKNOWN) if stop.is_due else self._solve(path, variables, stop)
        finally:
            Path(path).unlink(missing_ok=True)

    def _solve(self, path: str, variables: int, stop: Stop) -> Answer:
        command = [self._path, *(word.replace(PLACEHOLDER, path) for word in self._arguments)]
        # Files, unlike pipes, never block the program, nor us if a child of it keeps them open.
        with self._scratch_file() as output, self._scratch_file() as errors:
            with kept(command, GRACE, stdout=output, stderr=errors) as process:
                while (code := process.poll()) is None and not stop.is_due:
                    if _size(output) + _size(errors) > MAX_OUTPUT:
                        raise self._error(f"printed more than {MAX_OUTPUT:,} bytes", errors)
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(POLL)
            if code is not None and code not in _NORMAL_EXITS:
                raise self._error(f"failed with {ending(code)}", errors, output)
            try:
                return parse_answer(_text(output), variables, code is None)
            except AnswerError as error:
                raise self._error(f"gave no usable answer: {error}", errors) from None

    def _scratch_file(self) -> IO[bytes]:
        try:
            return TemporaryFile()
        except OSError:  # The system's temporary folder cannot be written to, but ours can.
            return TemporaryFile(dir=self._folder)

    def _error(self, what: str, *streams: IO[bytes]) -> ProgramError:
        tail = next(
            filter(None, (" ".join(_text(file, -LAST_WORDS).split()) for file in streams)), None
        )
        said = f"; its last words: {tail}" if tail else ""
        return ProgramError(printable(f"{self.name} {what}{said}"))


def _words(command: _Word | Sequence[_Word]) -> list[str]:
    if isinstance(command, str):
        try:
            command = split_command(command)
        except ValueError as error:
            raise ValueError(f"cannot split the command {command!r}: {error}") from None
    elif isinstance(command, os.PathLike):
        command = [command]
    if not isinstance(command, list | tuple) or not all(
        isinstance(word, str | os.PathLike) for word in command
    ):
        raise TypeError(f"command must be a string or a list of strings, got {command!r}")
    words = [os.fsdecode(word) for word in command]
    if not words or any("\0" in word for word in words):
        raise ValueError(f"command must be a program and its arguments, got {words!r}")
    return words


def _size(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


def _text(file: IO[bytes], start: int = 0) -> str:
    """Read without a seek, which would move the place where a program that is ending writes."""
    if not _size(file):
        return ""
    with mmap(file.fileno(), 0, access=ACCESS_READ) as content:
        return decoded(content[start:])
