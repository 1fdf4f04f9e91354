"""A child process, with the parent's ends of its two pipes and the file of its standard error."""

import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from subprocess import TimeoutExpired
from tempfile import TemporaryFile
from threading import Lock
from typing import IO, Any

import cloudpickle

from ..processes import CLEAN_UP, ending, is_broken_pipe, kept, pipe, survive_broken_pipe
from ..processes.forking import Fork
from .parent import ChildError, Order, Parent, Task, Word, serve_orders

LAST_WORDS = 200  # So many bytes from the end of a child's standard error explain a crash.
# The pipes are moved out of reach first, so that nothing that is imported can read or print there.
_BOOTSTRAP = (
    "import os, sys; pipes = os.dup(0), os.dup(1); "
    "os.dup2(os.open(os.devnull, os.O_RDONLY), 0); os.dup2(2, 1); sys.path[:] = sys.argv[1:]; "
    f"from {serve_orders.__module__} import serve_orders; serve_orders(*pipes)"
)


class Connection:
    """Starts a fork that runs ``task``, or without a task, an interpreter that takes orders.

    Any thread may call ``kill``. The other methods are for one thread at a time.
    """

    def __init__(self, task: Task | None = None) -> None:
        self.is_fork, self.is_killed, self._is_ready = task is not None, False, False
        self._killing = Lock()
        with ExitStack() as files, ExitStack() as theirs:
            self._errors = files.enter_context(_scratch_file())
            files.enter_context(_ignoring_broken_pipe())  # Closing tries a failed write again.
            reader, self._writer = _pipe(theirs, files)
            self._reader, writer = _pipe(files, theirs)
            self._life = ExitStack()
            self._process = self._life.enter_context(self._started(task, reader, writer))
            self._files = files.pop_all()

    @property
    def is_alive(self) -> bool:
        """Whether an interpreter is still there to take an order."""
        return not self.is_killed and self._process.poll() is None

    def receive(self) -> tuple[Word, Any]:
        """Return the child's next frame. Raises ``ChildError`` if the child is gone."""
        try:
            return pickle.load(self._reader)
        except (EOFError, pickle.UnpicklingError):
            raise self._crash() from None

    def send(self, answer: Any) -> None:
        """Answer the child. If it has ended, its last frames can still be received."""
        data = cloudpickle.dumps(answer)
        survive_broken_pipe(self._writer.fileno())
        with _ignoring_broken_pipe():
            self._writer.write(data)
            self._writer.flush()

    def wait_until_ready(self) -> None:
        """Wait until an interpreter has done its imports, or has cleared its last task away."""
        while not self._is_ready:
            self._is_ready = self.receive()[0] is Word.READY

    def order(self, task: Task) -> None:
        """Give a task to an interpreter that is ready."""
        order = Order(cloudpickle.dumps(task), _search_path(), dict(os.environ), _current_folder())
        self._is_ready = False
        self.send(order)

    def kill(self) -> None:
        """End the child, and all that it has started."""
        with self._killing:
            self.is_killed = True
            self._life.close()

    def close(self) -> None:
        self.kill()
        self._files.close()

    def _started(self, task: Task | None, reader: IO[bytes], writer: IO[bytes]) -> Any:
        if task:
            pipes = reader.fileno(), writer.fileno()
            return Fork(_serving(task, reader, writer), pipes, self._errors.fileno())
        command = [sys.executable, "-c", _BOOTSTRAP, *_search_path()]
        # Windows lets nobody remove a folder that a process is in, so it waits in Python's own.
        streams = {"stdin": reader, "stdout": writer, "stderr": self._errors}
        return kept(command, 2 * CLEAN_UP, cwd=os.path.dirname(sys.executable), **streams)

    def _crash(self) -> ChildError:
        if not self.is_fork and not self.is_killed:
            with suppress(TimeoutExpired):
                self._process.wait(CLEAN_UP)
        self.kill()
        self._errors.seek(max(self._errors.seek(0, os.SEEK_END) - LAST_WORDS, 0))
        words = " ".join(self._errors.read().decode(errors="replace").split())
        return ChildError(f"crashed with {ending(self._process.returncode)}. {words}".strip())


def _serving(task: Task, reader: IO[bytes], writer: IO[bytes]) -> Callable[[], None]:
    def serve() -> None:
        Parent(reader, writer).serve(task)
        os._exit(0)  # Freeing millions of clauses one by one would take seconds.

    return serve


def _pipe(readers_owner: ExitStack, writers_owner: ExitStack) -> tuple[IO[bytes], IO[bytes]]:
    reading, writing = pipe()
    reader = readers_owner.enter_context(os.fdopen(reading, "rb"))
    return reader, writers_owner.enter_context(os.fdopen(writing, "wb"))


def _scratch_file() -> IO[bytes]:
    """Where no folder can be written to, a child still runs, and only its last words are lost."""
    try:
        return TemporaryFile()
    except OSError:
        return open(os.devnull, "r+b")


def _search_path() -> list[str]:
    has_folder = _current_folder() is not None
    entries = [entry for entry in sys.path if isinstance(entry, str)]  # Import ignores the rest.
    return [os.path.abspath(entry) for entry in entries if has_folder or os.path.isabs(entry)]


def _current_folder() -> str | None:
    try:
        return os.getcwd()
    except FileNotFoundError:  # It has been removed.
        return None


@contextmanager
def _ignoring_broken_pipe() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if not is_broken_pipe(error):
            raise
