"""Pictures as files."""

from pathlib import Path
from typing import Any

from ..formats.files import StrPath, check_destination, replacing
from ..support.canvas import rendered, require_matplotlib

FORMATS = ("svg", "png", "pdf")


def check_picture_path(path: StrPath) -> str:
    """The format that the path asks for, once it is clear that the picture can be made."""
    format = Path(path).suffix[1:].lower()
    if format not in FORMATS:
        raise ValueError(f"cannot tell the picture's format from {path}: use .svg, .png or .pdf")
    require_matplotlib()
    check_destination(path)
    return format


def save(figure: Any, path: StrPath) -> None:
    picture = rendered(figure, check_picture_path(path))
    with replacing(path) as file:
        file.write(picture)
