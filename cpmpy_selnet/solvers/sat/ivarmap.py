"""``CPM_pysat.ivarmap``: CPMpy's Booleans for each integer variable, tied to our literals."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ...frontends import internals
from ...frontends.expressions.reading import conjuncts
from ...frontends.expressions.terms import compared, weighted
from ...frontends.names import auxiliary
from ...frontends.translation.variables import WIDEST_UNARY
from .model import SatModel


class EncodingMap(Mapping[str, Any]):
    """Maps an integer's name to CPMpy's encoding of it, which is made when first asked for."""

    def __init__(self, model: Callable[[], SatModel]) -> None:
        self._model = model
        self._made: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._made:
            model = self._model()
            x, kind = model.variables.declared[name], model.variables.chosen.get(name)
            kind = kind or ("order" if x.ub - x.lb < WIDEST_UNARY else "binary")
            if kind == "binary":
                booleans = [auxiliary() for _ in range((x.ub - x.lb).bit_length())]
                weights = [1 << place for place in range(len(booleans))]
                ties = [compared(x, "==", weighted([x.lb, *weights], [1, *booleans]))]
            else:
                relation, first = ("==", x.lb) if kind == "direct" else (">=", x.lb + 1)
                meanings = [compared(x, relation, value) for value in range(first, x.ub + 1)]
                booleans = [auxiliary() for _ in meanings]
                ties = [
                    compared(b, "==", meaning)
                    for b, meaning in zip(booleans, meanings, strict=True)
                ]
            with model.savepoint():
                model.add(conjuncts(ties))
            self._made[name] = internals.cpmpy_encoding(x, kind, booleans)
        return self._made[name]

    def __iter__(self) -> Iterator[str]:
        return iter([x.name for x in self._model().variables.declared.values() if not x.is_bool()])

    def __len__(self) -> int:
        return len(list(iter(self)))
