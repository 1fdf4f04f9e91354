"""The decompositions of the globals on a row of variables: tables, automata and orders.

An automaton is unrolled into the layered graph of Pesant, "A Regular Language Membership
Constraint for Finite Sequences of Variables", CP 2004.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import cpmpy as cp

from ..expressions.terms import (
    Decomposed,
    Truth,
    bounds_of,
    compared,
    every,
    implies,
    negation,
    some,
)
from ..names import auxiliary


def table(expr: Any) -> Decomposed:
    """Match the variables with each row. CPMpy fails on constants, and leaves the row free."""
    variables, rows = expr.args
    matches = some(
        every(compared(x, "==", v) for x, v in zip(variables, row, strict=True) if v != "*")
        for row in rows.tolist()
    )
    return [negation(matches) if expr.name == "negative_table" else matches], []


def automaton(expr: Any) -> Decomposed:
    """Track the state reached. CPMpy rules out foreign values even where it need not accept."""
    accepts = auxiliary()
    return [accepts], _states_reached(expr, accepts)


def _states_reached(expr: Any, accepts: Any) -> Iterator[Truth]:
    start, moves, is_accepting = _moves_of(expr)
    reached: dict[Any, Truth] = {start: True}
    for symbol in expr.args[0]:
        ways = defaultdict(list)
        for (source, value), target in moves.items():
            if source in reached:
                ways[target].append(every([reached[source], compared(symbol, "==", value)]))
        reached = {state: auxiliary() for state in ways}
        yield from (compared(reached[state], "==", some(ways[state])) for state in ways)
    yield compared(accepts, "==", some(reached[state] for state in reached if is_accepting(state)))


def path_of_tables(expr: Any) -> Iterator[Any]:
    """Give each symbol a table of moves, over the states that lie on an accepting path."""
    start, moves, is_accepting = _moves_of(expr)
    symbols, exits = expr.args[0], defaultdict(list)
    for (source, value), target in moves.items():
        exits[source].append((source, value, target))
    layers, states = [], [start]
    for lb, ub in map(bounds_of, symbols):
        layers.append([move for state in states for move in exits[state] if lb <= move[1] <= ub])
        states = list(dict.fromkeys(target for _, _, target in layers[-1]))
        yield True  # This only lets lowering pause.
    after = {state: number for number, state in enumerate(filter(is_accepting, states))}
    yield bool(after)
    later = auxiliary((0, max(len(after) - 1, 0)))
    for symbol, layer in zip(reversed(symbols), reversed(layers), strict=True) if after else ():
        useful = [move for move in layer if move[2] in after]
        before = {state: n for n, state in enumerate(dict.fromkeys(move[0] for move in useful))}
        earlier = auxiliary((0, len(before) - 1))
        rows = [[before[source], value, after[target]] for source, value, target in useful]
        yield cp.Table([earlier, symbol, later], rows)
        after, later = before, earlier


def _moves_of(automaton: Any) -> tuple[Any, dict[tuple[Any, int], Any], Callable[[Any], bool]]:
    if automaton.name == "regular":
        return automaton.args[2], automaton.trans_dict, set(automaton.args[3]).__contains__
    edges = automaton.mapping.items()
    moves = {(node, value): to for node, own in edges for value, to in own.items()}
    return automaton.root_node, moves, lambda _: True


def lexicographic(expr: Any) -> Decomposed:
    """Compare from the last place backwards. CPMpy fails on constants, and on empty lists."""
    rest: Truth = expr.name == "lex_lesseq"
    definitions = []
    for x, y in reversed(list(zip(*expr.args, strict=True))):
        here = every([compared(x, "<=", y), some([compared(x, "<", y), rest])])
        rest = here if isinstance(here, bool) else auxiliary()
        definitions.append(compared(rest, "==", here))
    return [rest], definitions


def precedence(expr: Any) -> Decomposed:
    """Have each value follow the one before it in the list. CPMpy fails on constants."""
    xs, values = expr.args
    return (
        implies(compared(x, "==", later), some(compared(y, "==", earlier) for y in xs[:place]))
        for earlier, later in pairwise(values)
        for place, x in enumerate(xs)
    ), []
