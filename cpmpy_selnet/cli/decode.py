"""``decode``: another solver's saved output, checked, in the names of the model."""

import warnings
from argparse import Namespace

from ..formats.answers import Answer, AnswerError, Status, parse_answer
from ..formats.formula import Formula
from ..formats.readers import read_formula
from ..formats.source import Source
from ..frontends.expressions.reading import natural_order
from ..support.text import printable


def decode(arguments: Namespace) -> int:
    """Check a solver's saved output against an encoded formula, and print it by name."""
    if arguments.formula == arguments.answer == "-":
        raise ValueError("the formula and the answer cannot both come from standard input")
    formula = read_formula(arguments.formula, arguments.format, arguments.max_bytes)
    if formula.format in ("opb", "wbo"):
        raise ValueError(f"{arguments.formula} is no DIMACS file: give the one that encode wrote")
    source = Source(arguments.answer, arguments.max_bytes)
    try:
        wanted = {*formula.names, *formula.used_variables(source.stop)} if formula.names else None
        answer = parse_answer(source.text, formula.variables, wanted=wanted)
        _check(answer, formula)
    except AnswerError as error:
        raise source.error(str(error)) from None
    if answer.true is not None and formula.objective:
        print(f"o {formula.objective_value(answer.true)}")
    print(f"s {answer.status.value}")
    if answer.true is not None:
        values = _values(formula, answer.true)
        for name in sorted(values, key=natural_order):
            print(f"{printable(name)} = {values[name]}")
    return answer.status.exit_code


def _check(answer: Answer, formula: Formula) -> None:
    if answer.true is None:
        return
    doubt = "is this the answer to another formula?"
    if not formula.is_satisfied_by(answer.true):
        raise AnswerError(f"the values do not satisfy the formula; {doubt}")
    if answer.status is Status.OPTIMUM and answer.cost is not None and formula.objective:
        value = formula.objective_value(answer.true)
        cost = abs(value - formula.objective.offset)
        if answer.cost not in (cost, value):  # ``solve`` prints the value, and others the cost.
            raise AnswerError(f"the optimum is given as {answer.cost}, but costs {cost}; {doubt}")


def _values(formula: Formula, true: set[int]) -> dict[str, int]:
    names = formula.names
    if not names and not formula.integers and formula.variables:
        warnings.warn("the formula has no map of names, so variable 1 is called x1", stacklevel=1)
        names = {x: f"x{x}" for x in range(1, formula.variables + 1)}
    booleans = {name: int(x in true) for x, name in names.items()}
    return booleans | {x.name: x.value(true) for x in formula.integers}
