"""Making a change to a model all or nothing, wherever an error or Ctrl-C strikes."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any


class Savepoint:
    """Takes back what a ``with`` block has done, if that raises.

    It cuts the given lists and dictionaries back to their present lengths, so the block may only
    append to those. One savepoint has to cover the whole change.

    This is no generator: if Ctrl-C struck just as the block ended, a generator would take the
    change back at some later time, when it is collected.
    """

    def __init__(self, *growing: list[Any] | dict[Any, Any]) -> None:
        self._undoings: list[Callable[[], object]] = []
        self.cover(*growing)

    def cover(self, *growing: list[Any] | dict[Any, Any]) -> None:
        """Have these lists and dictionaries cut back too."""
        self._undoings.append(partial(_cut_back, growing, list(map(len, growing))))

    def on_error(self, undo: Callable[..., object], *arguments: Any) -> None:
        """Have ``undo(*arguments)`` called on an error. Say so before the step that it undoes."""
        self._undoings.append(partial(undo, *arguments))

    def set(self, holder: Any, attribute: str, value: Any) -> None:
        """Set an attribute, which gets its old value back on an error."""
        self.on_error(setattr, holder, attribute, getattr(holder, attribute))
        setattr(holder, attribute, value)

    def add_to(self, members: Any, items: Iterable[Any]) -> None:
        """Add items to a set, which loses the new ones again on an error."""
        if new := set(items) - members:
            self.on_error(members.difference_update, new)
            members.update(new)

    def roll_back(self) -> None:
        """Take everything back now."""
        while self._undoings:
            self._undoings.pop()()

    def __enter__(self) -> "Savepoint":
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is not None:
            self.roll_back()


def _cut_back(containers: Iterable[list[Any] | dict[Any, Any]], lengths: list[int]) -> None:
    for container, length in zip(containers, lengths, strict=True):
        drop_last = container.popitem if isinstance(container, dict) else container.pop
        while len(container) > length:
            drop_last()
