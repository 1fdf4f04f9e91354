"""``draw``: a network's wire diagram as a file."""

from collections.abc import Iterable
from typing import Any

from ..networks.network import Network, figure_of
from ..support import pictures
from ..support.files import StrPath, check_is_path


def draw(network: Network, path: StrPath, values: Iterable[Any] | None = None) -> None:
    """Save a wire diagram as SVG, PNG or PDF. ``values`` are shown as they pass along the wires."""
    if not isinstance(network, Network):
        raise TypeError(f"network must be a Network such as pw_hbit_sel(8, 2), got {network!r}")
    check_is_path(path)
    pictures.save(figure_of(network, values), path)
