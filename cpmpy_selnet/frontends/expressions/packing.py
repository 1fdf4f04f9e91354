"""A model on its way to another process."""

import pickle
from typing import Any

import cloudpickle
import cpmpy as cp
import numpy as np
from cpmpy.expressions.core import Expression

from ..internals import reserve_name
from .reading import expressions_in, variables_in


def packed(model: Any) -> bytes:
    """Pickle a model, or lists and tuples of expressions, however deeply they are nested."""
    try:
        return bytes(cloudpickle.dumps([model]))
    except (RecursionError, pickle.PicklingError):
        # Pickle does not descend into what it has seen, so with the parts first it stays shallow.
        return bytes(cloudpickle.dumps([*_innermost_first(model), model]))


def unpacked(data: bytes) -> Any:
    """Unpickle a model, and keep CPMpy from giving its names to later variables."""
    model = pickle.loads(data)[-1]
    for name in variables_in(expressions_in(_parts(model))):
        reserve_name(name)
    return model


def _innermost_first(model: Any) -> list[Any]:
    ordered, seen = [], set()
    waiting = [(_parts(model), False)]
    while waiting:
        item, has_parts_done = waiting.pop()
        if has_parts_done:
            ordered.append(item)
        elif id(item) not in seen and (parts := _parts(item)):
            seen.add(id(item))
            waiting.append((item, True))
            waiting += [(part, False) for part in parts]
    return ordered


def _parts(item: Any) -> list[Any]:
    if isinstance(item, cp.Model):
        return [item.constraints, item.objective_]
    if isinstance(item, np.ndarray):
        return list(item.flat) if item.dtype == object else []
    if isinstance(item, Expression):
        return list(getattr(item, "args", ()))
    return list(item) if isinstance(item, list | tuple) else []
