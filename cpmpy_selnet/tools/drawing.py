"""``draw``: a network's wire diagram as a file."""

from collections.abc import Iterable
from typing import Any

from ..networks import Network
from ..networks.diagram import diagram
from ..support import pictures
from ..support.files import StrPath


def draw(network: Network, path: StrPath, values: Iterable[Any] | None = None) -> None:
    """Save a wire diagram as SVG, PNG or PDF. ``values`` are shown as they pass along the wires."""
    if not isinstance(network, Network):
        raise TypeError(f"network must be a Network such as pw_hbit_sel(8, 2), got {network!r}")
    pictures.save(diagram(network, None if values is None else list(values)), path)
