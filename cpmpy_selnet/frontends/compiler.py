"""A CPMpy model into an encoder: accept it, lower its globals, narrow its domains, translate it."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from cpmpy.expressions.core import Operator

from ..encoding.encoder import Encoder
from ..encoding.normal import Cost
from ..encoding.numbers.arithmetic import Arithmetic
from ..encoding.numbers.integers import Sum, size_of
from ..encoding.options import Options
from ..encoding.sink import Clause, collector_paused
from ..encoding.soft import relax
from ..search.optimising.lns.neighbourhoods import Outline
from ..support.stopping import Stop, Stopped, each
from .decompositions.scheduling import task_links
from .expressions.intake import accepted, check_objective
from .expressions.reading import Linear, contents_of, operator_name, variables_in
from .internals import Constraints, numbered
from .lowering.lowering import Lowering
from .savepoints import Savepoint
from .steps import Steps, retried, runs_out
from .translation.naming import Equality, equalities, names_for_sums
from .translation.translator import Translator, is_translated
from .translation.variables import Variables

CONSTRAINTS_A_STEP = 200  # So many take about a millisecond to look through.


class Compiler:
    """Gives an encoder a CPMpy model that may grow.

    ``add`` and ``set_objective`` only accept or refuse, and ``post`` does the work. To go on after
    a refusal, call those two within a ``savepoint``.
    """

    def __init__(self, encoder: Encoder) -> None:
        self.encoder, self.arithmetic = encoder, Arithmetic(encoder)
        self.variables = Variables(self.arithmetic)
        self.constraints: Constraints = []
        self.objective: tuple[Any, bool] | None = None  # The flag says whether to minimise.
        self.revision = 0  # This rises with each new constraint or objective.
        self.has_posted = False
        self.has_failed = False  # An error has left a constraint half encoded.
        self._lowering = Lowering(is_translated, self.variables.domains)
        self._translator = Translator(self.variables, self.arithmetic)
        self._waiting: Constraints = []
        self._waiting_clauses: list[Clause] = []
        self._posted_objective: tuple[Any, bool] | None = None
        self._steps: Iterator[None] = iter(())
        self._cost: Cost | None = None
        self._costly: list[Any] = []  # These are the objective's terms.

    def savepoint(self, *growing: list[Any]) -> Savepoint:
        """Return what takes back ``add`` and ``set_objective``, and cuts back these lists too."""
        variables = self.variables
        tables = variables.declared, variables.ids, variables.chosen
        lists = self.constraints, self._waiting, self._waiting_clauses
        savepoint = Savepoint(*tables, *lists, *growing)
        savepoint.on_error(self._revert_to, self.objective, self.revision)
        return savepoint

    def add(self, constraints: Constraints) -> None:
        """Take these conjuncts, or raise if one cannot be translated."""
        variables, clauses = self.variables, self._waiting_clauses
        disjunctions = [c for c in constraints if c.name == "or" and type(c) is Operator]
        others = [c for c in constraints if c.name != "or" or type(c) is not Operator]
        with collector_paused():
            variables.declare(accepted(others).variables)
            mixed, ids, new_id = [], variables.ids, variables.declare_boolean
            for disjunction in disjunctions:
                if clause := numbered(disjunction.args, ids, new_id):
                    clauses.append(clause)
                else:
                    mixed.append(disjunction)
            if mixed:
                variables.declare(accepted(mixed).variables)
        self._waiting += others + mixed
        self.constraints += constraints
        self.revision += 1

    def set_objective(self, objective: Any, minimize: bool) -> None:
        """Take this objective in place of any earlier one, or raise if it cannot be read."""
        check_objective(objective)
        self.variables.declare(accepted([objective]).variables)
        self.objective = objective, minimize
        self.revision += 1

    def post(self, options: Options, stop: Stop) -> Cost | None:
        """Translate what is waiting. After a stop, the next call carries on."""
        if self.has_failed:
            raise RuntimeError("an earlier error has left a constraint half encoded")
        self.encoder.add_clauses(self._waiting_clauses)
        self._waiting_clauses.clear()
        self.has_posted, self._steps = True, chain(self._steps, self._translation(options))
        self._translator.stop = stop
        try:
            with collector_paused():
                is_cut_short = runs_out(self._steps, stop)
        except BaseException:
            self.has_failed = True
            raise
        if is_cut_short:
            raise Stopped
        self._steps = iter(())
        return self._cost

    def outline(self, stop: Stop) -> Outline:
        """Tell the neighbourhood search which variables occur together."""
        # Two names for the same literals are one variable to the search.
        places: dict[tuple[int, ...], int] = {}
        place_of = {
            name: places.setdefault(tuple(sorted(spelling)), len(places))
            for name, x in self.variables.declared.items()
            if (spelling := self.variables.spelling(x))
        }
        scopes = (variables_in([item]) for item in each(self.constraints + self._costly, stop))
        return Outline(
            list(places),
            [[place_of[name] for name in s if name in place_of] for s in scopes if len(s) > 1],
        )

    def _revert_to(self, objective: tuple[Any, bool] | None, revision: int) -> None:
        self.objective, self.revision = objective, revision

    def _translation(self, options: Options) -> Steps[None]:
        given, self._waiting = self._waiting, []
        goal = None if self.objective is self._posted_objective else self.objective
        self._posted_objective = self.objective
        if not (given or goal or self.variables.unencoded()):
            return
        variables = self.variables
        objective, constraints = yield from self._lowering.lowering([], goal[0] if goal else 0)
        yield from self._lower(given, constraints)
        if variables.domains.is_empty:
            self.encoder.add_clauses([[]])
            for x in variables.unencoded():  # There is no solution, so any one value will do.
                variables.integers[x.name] = self.arithmetic.integer((x.lb,), unary=True)
                yield
            self._cost = Cost(Sum().linear(), goal[1], {}) if goal else self._cost
            return
        variables.share_out_allowance()
        done = yield from self._define(objective, constraints)
        for x in variables.unencoded():
            variables.integer(x)
            yield
        for constraint in constraints:
            if id(constraint) not in done:
                yield from retried(self._translator.post, constraint, [])
        if goal:
            self._cost = yield from self._cost_of(objective, goal[1], options)
        self._translator.forget_expressions()

    def _lower(self, given: Constraints, lowered: Constraints) -> Steps[None]:
        """Each global is decomposed with the bounds that the constraints before it have left."""
        domains, waiting = self.variables.domains, list[Any]()
        for start in range(0, len(given), CONSTRAINTS_A_STEP):
            are_plain = contents_of(some := given[start : start + CONSTRAINTS_A_STEP]).is_plain
            for constraint in some:
                is_plain = are_plain or contents_of([constraint]).is_plain
                (lowered if is_plain else waiting).append(constraint)
            yield
        yield from domains.learning(chain(lowered, chain.from_iterable(map(task_links, waiting))))
        for constraint in waiting:
            if not domains.is_empty:
                _, new = yield from self._lowering.lowering(constraint)
                lowered += new
                yield from domains.learning(new)

    def _define(self, objective: Any, constraints: Constraints) -> Steps[set[int]]:
        """Define the integers that an equality determines. Returns the ids of those equalities."""
        variables, done = self.variables, set()
        candidates = yield from equalities(constraints)
        names = yield from names_for_sums(objective, constraints, candidates, variables)
        reserved = {equality.linear.terms[place].name for equality, place in names}
        for equality in candidates:
            terms = equality.linear.terms
            is_view = len(terms) == 2 and reserved.isdisjoint(variables_in(terms))
            if is_view and (yield from self._define_view(equality)):
                done.add(id(equality.constraint))
            yield
        for equality, place in names:
            x, meaning = equality.solved(place)
            total = yield from retried(self._translator.sum_of, meaning)
            if variables.is_new(x):
                variables.sums[x.name] = total
                variables.confine(total, x.lb, x.ub)
                done.add(id(equality.constraint))
        return done

    def _define_view(self, equality: Equality) -> Steps[bool]:
        """In ``x == 2 * y + 3`` or ``x == f(y)``, let x use the literals of the other side."""
        variables, terms = self.variables, equality.linear.terms
        places = [p for p in equality.places() if variables.is_new(terms[p])]
        places = [p for p in places if terms[p].name not in variables.chosen]
        if not places:
            return False
        widest = max(places, key=lambda p: size_of(variables.domains.of(terms[p])))
        x, meaning = equality.solved(widest)
        total = yield from retried(self._translator.sum_of, meaning)
        if variables.is_new(x):
            variables.define(x, total)
        else:
            total.add(-1, variables.integer(x))
            self.arithmetic.require(total, "==", [])
        return True

    def _cost_of(self, objective: Any, minimize: bool, options: Options) -> Steps[Cost]:
        """Translate the objective. A term that is a soft clause takes only one clause."""
        linear, bound = Linear.of(objective), None
        if self.variables.sums:  # A variable may have tighter bounds than the sum that it names.
            bound = self.variables.domains.bounds(objective)[0 if minimize else 1]
        soft, rest, self._costly = [], Linear(constant=linear.constant), linear.terms
        for weight, term in zip(linear.weights, linear.terms, strict=True):
            is_penalty = (weight > 0) == minimize
            is_soft = operator_name(term) == ("and" if is_penalty else "or") and weight
            literals = is_soft and not options.full_encoding and self.variables.literals(term.args)
            if literals:
                clause = [-x for x in literals] if is_penalty else literals
                soft.append((weight, is_penalty, clause))
            else:
                rest.weights.append(weight)
                rest.terms.append(term)
            yield
        total, relaxed = (yield from retried(self._translator.sum_of, rest)), dict[int, Clause]()
        for start in range(0, len(soft), CONSTRAINTS_A_STEP):
            weights, penalties, clauses = zip(
                *soft[start : start + CONSTRAINTS_A_STEP], strict=True
            )
            broken = zip(relax(self.encoder, clauses, relaxed), penalties, strict=True)
            total.literals += [x if is_penalty else -x for x, is_penalty in broken]
            total.weights += weights
            yield
        return Cost(total.linear(), minimize, relaxed, bound)
