"""Writing a file so that it is either whole or as it was."""

import bz2
import gzip
import lzma
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from uuid import uuid4

StrPath = str | os.PathLike[str]

_PACKERS: dict[str, Callable[[IO[bytes]], Any]] = {
    # No name and no time in the header, so that the same input gives the same bytes.
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb"),  # noqa: SIM115
}


def check_destination(path: StrPath) -> None:
    """Fail now, and not after the work whose result is to go there."""
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {target}: it is a folder")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {target}: there is no folder {target.parent}")


@contextmanager
def replacing(path: StrPath) -> Iterator[IO[bytes]]:
    """A file that takes the place of ``path`` if the block succeeds, packed as its suffix says."""
    if path == "-":
        yield sys.stdout.buffer
        return
    check_destination(path)
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a device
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
