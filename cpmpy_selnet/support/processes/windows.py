"""Child processes on Windows, where a job object holds a process and all that it starts."""

import ctypes
import errno
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from ctypes import c_size_t, c_uint32, c_uint64, c_void_p
from typing import Any

_CREATE_SUSPENDED = 0x4
_KILL_ON_JOB_CLOSE = 0x2000
_LIST_OF_MEMBERS, _EXTENDED_LIMITS = 3, 9  # These are kinds of information about a job.
# These are access rights.
_SYNCHRONIZE, _SET_QUOTA, _SUSPEND_RESUME, _TERMINATE = 0x100000, 0x100, 0x800, 0x1
_MOST_MEMBERS = 4096
_KILLING = 5000  # A killed process may take so many milliseconds to go.
_WORD = re.compile(r"""'(?P<quoted>[^']*)'(?!\S)|(?:"[^"]*"|[^\s"])+|(?P<unclosed>")""")
_SPECIAL_IN_BATCH_FILES = re.compile(r'[&|<>^%"\r\n]')


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which we set only the flags."""

    _fields_ = (
        ("times", c_uint64 * 2),
        ("flags", c_uint32),
        ("working_set", c_size_t * 2),
        ("processes", c_uint32),
        ("affinity", c_size_t),
        ("classes", c_uint32 * 2),
        ("input_and_output", c_uint64 * 6),
        ("memory", c_size_t * 4),
    )


class _Members(ctypes.Structure):
    """JOBOBJECT_BASIC_PROCESS_ID_LIST."""

    _fields_ = (("assigned", c_uint32), ("listed", c_uint32), ("ids", c_size_t * _MOST_MEMBERS))


if sys.platform == "win32":
    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateJobObjectW.restype = _kernel.OpenProcess.restype = c_void_p
    _resume = ctypes.WinDLL("ntdll").NtResumeProcess

    @contextmanager
    def kept(
        command: Sequence[str], grace: float, **keywords: Any
    ) -> Iterator[subprocess.Popen[bytes]]:
        """Run a program in a job, which ends after the block, or when Python is gone.

        Windows has no signal on which a program could clean up, so ``grace`` is not used.
        """
        _check_batch_file(command)
        # Without our console it gets no Ctrl-C, and it may not run before it is in the job.
        flags = subprocess.CREATE_NO_WINDOW | _CREATE_SUSPENDED
        keywords = {"stdin": subprocess.DEVNULL, "creationflags": flags} | keywords
        with ExitStack() as stack:
            job = _owned(_checked(_kernel.CreateJobObjectW(None, None)), stack)
            limits = _Limits(flags=_KILL_ON_JOB_CLOSE)
            _checked(_kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, *_by_address(limits)))
            process = stack.enter_context(subprocess.Popen(command, **keywords))
            stack.callback(process.kill)
            rights = _SET_QUOTA | _TERMINATE | _SUSPEND_RESUME
            handle = _owned(_checked(_kernel.OpenProcess(rights, False, process.pid)), stack)
            _checked(_kernel.AssignProcessToJobObject(job, handle))
            stack.callback(_kill_members, job)
            if status := _resume(handle):
                raise OSError(f"cannot start {command[0]}: status {status & 0xFFFFFFFF:#x}")
            yield process

    def _kill_members(job: c_void_p) -> None:
        """Kill all of a job's processes, and wait for each, as its files stay locked until then."""
        members = _Members()
        _kernel.QueryInformationJobObject(job, _LIST_OF_MEMBERS, *_by_address(members), None)
        with ExitStack() as stack:
            ids = members.ids[: members.listed]
            opened = (_kernel.OpenProcess(_SYNCHRONIZE, False, pid) for pid in ids)
            handles = [_owned(handle, stack) for handle in opened if handle]
            _checked(_kernel.TerminateJobObject(job, 1))
            for handle in handles:
                _kernel.WaitForSingleObject(handle, _KILLING)

    def _owned(handle: int, stack: ExitStack) -> c_void_p:
        stack.callback(_kernel.CloseHandle, c_void_p(handle))
        return c_void_p(handle)

    def _checked(result: int | None) -> int:
        if not result:
            raise ctypes.WinError(ctypes.get_last_error())
        return result


def split_command(command: str) -> list[str]:
    """Split a command into words. Quotes hold a word together, and a backslash is itself."""
    words = list(_WORD.finditer(command))
    if any(word["unclosed"] for word in words):
        raise ValueError("No closing quotation")
    return [
        word[0].replace('"', "") if word["quoted"] is None else word["quoted"] for word in words
    ]


def is_broken_pipe(error: BaseException) -> bool:
    """Tell whether a write has failed because the reader is gone, for which Windows has EINVAL."""
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return is_invalid or isinstance(error, BrokenPipeError)


def survive_broken_pipe(pipe: int) -> None:
    """Do nothing, as Windows has no SIGPIPE."""


def _by_address(structure: ctypes.Structure) -> tuple[Any, int]:
    return ctypes.byref(structure), ctypes.sizeof(structure)


def _check_batch_file(command: Sequence[str]) -> None:
    """Windows runs a batch file through its shell, which would take these characters for code."""
    if command[0].lower().endswith((".bat", ".cmd")):
        for word in command:
            if special := _SPECIAL_IN_BATCH_FILES.search(word):
                raise ValueError(f"a batch file cannot be given the {special[0]!r} in {word!r}")
