"""``decompose_cardinality``: counts to clauses, as CPMpy expressions for any solver."""

from contextlib import suppress
from functools import partial
from typing import Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import Comparison, Expression

from .backends.backend import LONGEST_LOG
from .backends.log import ClauseLog, LoggingSink
from .encoding.encoder import Encoder
from .encoding.normal import is_count_of
from .encoding.numbers.arithmetic import BOTH_WAYS, Arithmetic, Polarity, opposite
from .encoding.numbers.integers import Integer, Sum
from .encoding.options import Options, TooManyClausesError, check_flag
from .encoding.sink import TRUE, Clauses, Sink, as_lists
from .encoding.unary import Unary
from .frontends.compiler import Compiler
from .frontends.expressions.intake import user_variables
from .frontends.expressions.meanings import global_name
from .frontends.expressions.reading import (
    DEEPEST_PLAIN,
    Linear,
    conjuncts,
    contents_of,
    is_sum,
    map_nested,
    natural_order,
    operator_name,
    structure_of,
    variables_in,
    with_args,
)
from .frontends.expressions.terms import bounds_of, mentioning
from .frontends.internals import BoolVar, Constraints, IntVar, quick_operator
from .frontends.lowering.lowering import Lowering
from .frontends.names import auxiliary
from .frontends.translation.translator import Translator
from .frontends.translation.variables import Variables
from .search.hard.boosting import flush_boosted
from .support.stopping import Stop

COUNTING_GLOBALS = ("count", "among", "nvalue", "nvalue_except", "gcc")
HEAVIEST_REPEATED = 3  # A literal enters the network once for each unit of its weight.
_FOR_CORES = Options(max_clauses=1_000_000)


def decompose_cardinality(
    constraints: Any, *, boost: bool = False, **options: Any
) -> list[Expression]:
    """Return ``constraints`` with every count replaced by the clauses of a selection network.

    Other constraints stay as they are, and the input is not changed. The options are ``network``,
    ``full_encoding``, ``fuse`` and ``max_clauses``. ``solveAll`` sees the auxiliary variables as
    the model's own, so pass ``full_encoding=True`` to have each solution once.

    The network is the small ``pw_hbit``, and nothing re-encodes it later. If the longest count is
    near its limit, pass ``boost=True``: a short search then replaces its network by small ones.
    These rely on the other constraints, so the result has to be used as a whole.

    >>> x = cp.boolvar(shape=6)
    >>> cp.Model(decompose_cardinality([cp.sum(x) == 2])).solveAll()
    15
    """
    settings, given = Options().updated(options), conjuncts(constraints)
    check_flag("boost", boost)
    variables = user_variables(given)
    replacer = _CountReplacer(variables)
    for constraint in _with_sums_for_counting_globals(given):
        replacer.take(constraint)
    return mentioning(variables.values(), replacer.finish(settings, boost))


def _with_sums_for_counting_globals(constraints: Constraints) -> Constraints:
    lowering, result = Lowering(lambda expr, _: global_name(expr) not in COUNTING_GLOBALS), []
    for constraint in constraints:
        contents = contents_of([constraint])
        counts = any(global_name(expr) in COUNTING_GLOBALS for expr in contents.globals)
        is_deep = contents.depth > DEEPEST_PLAIN
        result += lowering.constraints(constraint) if counts or is_deep else [constraint]
    return result


class _CountReplacer(Sink):
    """Gives the counts to an encoder, of which it is also the sink, and keeps all the rest."""

    def __init__(self, variables: dict[str, IntVar]) -> None:
        super().__init__()
        self._rest: Constraints = []
        self._clauses: Constraints = []
        self._log: ClauseLog | None = None  # Only boosting needs the clauses as numbers.
        self._encoder = Encoder(self)
        self._arithmetic = Arithmetic(self._encoder)
        self._variables = Variables(self._arithmetic)
        self._translator = Translator(self._variables, self._arithmetic)
        self._expressions: dict[int, BoolVar] = {}  # Each SAT literal has its CPMpy literal.
        self._names: dict[Any, BoolVar] = {}  # Each counted expression has a variable.
        for name in sorted(variables, key=natural_order):
            if variables[name].is_bool():
                self._literal(variables[name])

    def take(self, constraint: Expression) -> None:
        if (count := self._count_in(constraint)) is None:
            self._rest.append(self._replaced(constraint, (1,)))
        else:
            self._arithmetic.require(count, constraint.name, [])

    def finish(self, options: Options, boost: bool) -> Constraints:
        scopes = (variables_in([constraint]).values() for constraint in self._rest)
        self._encoder.ordering.observe([self._literal(x) for x in s if x.is_bool()] for s in scopes)
        if boost:
            self._log = ClauseLog(LONGEST_LOG)
            self._log_rest(self._log)
            flush_boosted(self._encoder, self._log, options, Stop())
        else:
            self._encoder.flush(options)
        return self._rest + self._clauses

    def _log_rest(self, log: ClauseLog) -> None:
        """Encode the constraints that stay, since cores come from them.

        Whatever cannot be encoded, or is too large, is left out. That only loses some cores.
        """
        self.pool.obj2id.update(self._variables.ids)
        compiler = Compiler(Encoder(LoggingSink(log, self.pool), reorder=False))
        for constraint in conjuncts(self._rest):
            with suppress(NotSupportedError, TypeError, ValueError), compiler.savepoint():
                compiler.add([constraint])
        with suppress(TooManyClausesError):
            compiler.post(_FOR_CORES, Stop())
            compiler.encoder.flush(_FOR_CORES)

    def add_clauses(self, clauses: Clauses) -> None:
        if self._log:
            self._log.add(clauses)
        for clause in as_lists(clauses):
            literals = tuple(map(self._expression, clause)) or (cp.BoolVal(False),)
            self._clauses.append(quick_operator("or", literals) if literals[1:] else literals[0])

    def _replaced(self, expr: Any, polarity: Polarity = BOTH_WAYS) -> Expression:
        """Put a variable in the place of each count. ``polarity`` says how the result is used."""
        if isinstance(expr, IntVar | cp.BoolVal | cp.DirectConstraint):
            return expr
        if (count := self._count_in(expr)) is not None:
            halves = BOTH_WAYS if expr.name in ("==", "!=") else polarity
            return self._expression(self._arithmetic.comparison(count, expr.name, halves))
        if is_sum(expr) and _is_unary(Linear.of(expr)):
            number = auxiliary(bounds_of(expr))
            self.take(expr == number)
            return number
        polarities = {
            "and": [polarity] * len(expr.args),
            "or": [polarity] * len(expr.args),
            "->": [opposite(polarity), polarity],
            "not": [opposite(polarity)],
        }.get(operator_name(expr) or "", [BOTH_WAYS] * len(expr.args))
        pairs = zip(expr.args, polarities, strict=True)
        return with_args(
            expr, [map_nested(partial(self._replaced, polarity=p), x) for x, p in pairs]
        )

    def _count_in(self, expr: Any) -> Sum | None:
        """Return the difference of the two sides, if ``expr`` compares a count."""
        if not isinstance(expr, Comparison) or not any(map(is_sum, expr.args)):
            return None
        linear = Linear.of(*expr.args)
        if not all(isinstance(x, IntVar) or x.is_bool() for x in linear.terms):
            return None
        widths = [ub - lb for lb, ub in map(bounds_of, linear.terms)]
        weights = [w for w, width in zip(linear.weights, widths, strict=True) if width == 1]
        wider = {x.name: n for x, n in zip(linear.terms, widths, strict=True) if n > 1}
        if len(weights) < 2 or not is_count_of(weights, list(wider.values())):
            return None
        linear.terms = list(map(self._known, linear.terms))
        return self._translator.sum_of(linear)

    def _known(self, term: Any) -> IntVar:
        """Return a variable that equals the term, and give the encoder its literals."""
        if not term.is_bool():
            if term.name not in self._variables.integers:
                steps = [self._known(term >= v) for v in range(term.lb + 1, term.ub + 1)]
                unary = Unary.counting(list(map(self._literal, steps)), term.lb)
                self._encoder.structure.note_sorted(unary.literals)
                self._variables.integers[term.name] = Integer.of(unary)
            return term
        if not isinstance(term := self._replaced(term), BoolVar):
            if (key := structure_of(term)) not in self._names:
                self._names[key] = auxiliary()
                self._rest.append(self._names[key] == term)
            term = self._names[key]
        self._literal(term)
        return term

    def _literal(self, literal: BoolVar) -> int:
        if (number := self._variables.literal(literal)) not in self._expressions:
            self._expressions[number], self._expressions[-number] = literal, ~literal
        return number

    def _expression(self, literal: int) -> Expression:
        if abs(literal) == TRUE:
            return cp.BoolVal(literal == TRUE)
        if literal not in self._expressions:
            x = auxiliary()
            self._variables.ids[x.name] = abs(literal)
            self._literal(x)
        return self._expressions[literal]


def _is_unary(linear: Linear) -> bool:
    """Whether a sum is a count whose range is about as long as its list of terms."""
    are_narrow = all(
        x.is_bool() or (isinstance(x, IntVar) and x.ub - x.lb == 1) for x in linear.terms
    )
    return (
        len(linear.terms) > 2 and are_narrow and max(map(abs, linear.weights)) <= HEAVIEST_REPEATED
    )
