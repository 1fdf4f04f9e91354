"""The user's variables as a file's map names them."""

from ...encoding.numbers.integers import Sum
from ...formats.formula import MappedInteger
from .variables import Variables


def mapped(variables: Variables) -> tuple[dict[str, int], list[MappedInteger]]:
    """Return the number of each of the user's Booleans, and the literals of each integer.

    An integer is left out if a stop came before it had any literals.
    """
    booleans, integers = {}, []
    for name, x in variables.declared.items():
        if x.is_bool():
            booleans[name] = variables.literal(x)
        elif meaning := variables.sums.get(name) or variables.integers.get(name):
            linear = Sum.of((1, meaning)).linear()
            terms = [linear.scale * weight for weight in linear.weights], list(linear.literals)
            integers.append(MappedInteger(name, x.lb, x.ub, linear.offset, *terms))
    return booleans, integers
