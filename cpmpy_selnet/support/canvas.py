"""The one door to matplotlib, which is an optional extra."""

import io
from typing import Any

# Names are text and never formulas, and the same picture gives the same bytes.
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "svg.hashsalt": "cpmpy_selnet",
}


def require_matplotlib() -> Any:
    try:
        import matplotlib.figure
    except ImportError:
        raise ModuleNotFoundError(
            "pictures need matplotlib, the extra 'cpmpy_selnet[plot]': pip install matplotlib"
        ) from None
    return matplotlib


def style() -> Any:
    """The context in which to build a figure."""
    return require_matplotlib().rc_context(_STYLE)


def new_figure(width: float, height: float) -> Any:
    """A figure that pyplot does not know of, so it opens no window."""
    return require_matplotlib().figure.Figure(figsize=(width, height), layout="constrained")


def rendered(figure: Any, format: str) -> bytes:
    buffer = io.BytesIO()
    unsigned = {"svg": {"Date": None, "Creator": None}, "png": {"Software": None}}.get(format)
    with style():
        figure.savefig(buffer, format=format, dpi=120, metadata=unsigned)
    return buffer.getvalue()
