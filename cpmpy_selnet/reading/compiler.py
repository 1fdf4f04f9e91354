"""A CPMpy model's constraints and objective, into an encoder: for a SAT solver or a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cpmpy import DirectConstraint
from cpmpy.expressions.core import Operator
from cpmpy.transformations.normalize import toplevel_list
from cpmpy.transformations.safening import no_partial_functions, safen_objective
from pysat.formula import IDPool

from ..encoding.encoder import Encoder
from ..encoding.normal import Cost
from ..encoding.numbers.arithmetic import Arithmetic
from ..encoding.numbers.integers import Sum
from ..encoding.options import Options
from ..encoding.sink import collector_paused
from ..search.neighbourhoods import Outline
from .decompositions import may_be_undefined
from .expressions import Linear, operator_name, split_disjunctions, variables_in
from .internals import numbered, undone_on_error
from .translator import Translator
from .variables import Variables


class Compiler:
    """Each call keeps all that it was given, or on an error nothing."""

    def __init__(self, encoder: Encoder, pool: IDPool) -> None:
        self._encoder = encoder
        self._arithmetic = Arithmetic(encoder)
        self.variables = Variables(pool, self._arithmetic)
        self._constraints: list[Any] = []
        self._soft_clauses: list[Any] = []

    def add(self, constraints: Any, options: Options) -> list[DirectConstraint]:
        """Returns the constraints that call a solver, for the caller to post."""
        variables = self.variables
        with self._translating(options) as translator:
            disjunctions, others = split_disjunctions([constraints])
            others = toplevel_list(others)
            globals_: list[Any] = []
            variables.declare(others, globals_)
            clauses, mixed, ids, new_id = [], [], variables.ids, variables.declare_boolean
            for disjunction in disjunctions:
                if clause := numbered(disjunction.args, ids, new_id):
                    clauses.append(clause)
                else:
                    mixed.append(disjunction)
            self._encoder.add_clauses(clauses)
            variables.declare(mixed, globals_)
            safened = no_partial_functions if any(map(may_be_undefined, globals_)) else list
            for constraint in safened(others + mixed):
                translator.post(constraint, [])
        self._constraints += disjunctions + others
        return translator.direct_constraints

    def add_objective(self, objective: Any, minimize: bool, options: Options) -> Cost:
        variables, soft, rest = self.variables, [], Linear()
        with self._translating(options) as translator:
            linear = Linear.of(objective)
            linear.check_integral()
            for weight, term in zip(linear.weights, linear.terms, strict=True):
                is_penalty = (weight > 0) == minimize
                is_soft = operator_name(term) == ("and" if is_penalty else "or") and weight
                literals = is_soft and numbered(term.args, variables.ids, variables.declare_boolean)
                if literals and not options.full_encoding:
                    clause = [-x for x in literals] if is_penalty else literals
                    soft.append((weight, is_penalty, clause))
                else:
                    rest.weights.append(weight)
                    rest.terms.append(term)
            variables.declare([rest.terms, linear.fixed])
            total = Sum(linear.constant)
            if rest.terms:
                safe, definitions = safen_objective(Operator("wsum", [rest.weights, rest.terms]))
                for definition in no_partial_functions(toplevel_list(definitions)):
                    translator.post(definition, [])
                total.add(1, translator.total(safe))
            # A soft clause takes one clause, as a hard one does.
            excuses = self._encoder.outbox.new_literals(len(soft))
            relaxed = {x: clause for x, (_, _, clause) in zip(excuses, soft, strict=True)}
            self._encoder.add_clauses([[*clause, x] for x, clause in relaxed.items()])
            total.literals += [x if term[1] else -x for x, term in zip(excuses, soft, strict=True)]
            total.weights += [weight for weight, _, _ in soft]
            cost = Cost(total.tally(), minimize, relaxed)
        self._soft_clauses = linear.terms
        return cost

    def outline(self) -> Outline:
        declared = self.variables.declared
        places = {name: place for place, name in enumerate(declared)}
        scopes = [variables_in([item]) for item in self._constraints + self._soft_clauses]
        return Outline(
            list(map(self.variables.spelling, declared.values())),
            [list(map(places.__getitem__, scope)) for scope in scopes if len(scope) > 1],
        )

    @contextmanager
    def _translating(self, options: Options) -> Iterator[Translator]:
        variables = self.variables
        tables = variables.declared, variables.ids, variables.integers, self._arithmetic.known
        with undone_on_error(*tables), self._encoder.all_or_nothing(options), collector_paused():
            yield Translator(variables, self._arithmetic)
