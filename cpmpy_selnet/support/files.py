"""Paths, and writing a file so that it is either whole or as it was."""

import bz2
import gzip
import lzma
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import IO, Any
from uuid import uuid4

StrPath = str | os.PathLike[str]

_PACKERS: dict[str, Callable[[IO[bytes]], Any]] = {
    # The header gets no name and no time, so that the same input gives the same bytes.
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb"),  # noqa: SIM115
    ".lzma": lambda file: lzma.LZMAFile(file, "wb", format=lzma.FORMAT_ALONE),  # noqa: SIM115
}


def check_is_path(path: object) -> None:
    """Refuse an argument that cannot name a file. ``open`` would take a number as a descriptor."""
    name = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(name, str):
        raise TypeError(f"path must be a string or a Path, got {type(name).__name__}")
    if not name or "\0" in name:
        raise ValueError(f"path must name a file, got {name!r}")


def format_suffix(path: StrPath) -> str:
    """Return the suffix that tells a file's format, such as ".cnf" for ``a.CNF.gz``."""
    suffixes = [suffix.lower() for suffix in PurePath(path).suffixes]
    return next((suffix for suffix in reversed(suffixes) if suffix not in _PACKERS), "")


def check_destination(path: StrPath) -> None:
    """Fail now, and not after the work whose result is to go there."""
    check_is_path(path)
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {target}: it is a folder")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {target}: there is no folder {target.parent}")


@contextmanager
def replacing(path: StrPath) -> Iterator[IO[bytes]]:
    """Open a file that replaces ``path`` if the block succeeds, packed as its suffix says."""
    if path == "-":
        yield sys.stdout.buffer
        return
    check_destination(path)
    if Path(path).exists() and not Path(path).is_file():  # A pipe or a device cannot be replaced.
        with open(path, "wb") as stream:
            yield stream
        return
    target, pack = Path(path).resolve(), _PACKERS.get(Path(path).suffix.lower())
    draft = target.with_name(f".{uuid4().hex}.part")
    try:
        with draft.open("xb") as file, pack(file) if pack else file as packed:
            yield packed
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
