"""A part of a task that needs its own way of being pickled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass
class Parcel:
    """Holds a part of a task that pickle cannot take as it is. A fork never has to pack it."""

    contents: Any
    pack: Callable[[Any], Any]
    unpack: Callable[[Any], Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return _opened, (self.pack(self.contents), self.pack, self.unpack)


def _opened(packed: Any, pack: Callable[[Any], Any], unpack: Callable[[Any], Any]) -> Parcel:
    return Parcel(unpack(packed), pack, unpack)
