"""PySAT's ``Solver``, with counts."""

from collections.abc import Iterable, Iterator, Mapping
from time import process_time
from typing import Any

import pysolvers
from pysat import solvers

from ...backends.pysat.calls import ConflictLimit, ctrl_c_restored, raise_ctrl_c
from ...card.arguments import checked_literals
from ...encoding.options import KEYWORDS, Options
from ...encoding.sink import Clause
from ...search.history import History
from ...support.stopping import Stop
from .clauses import Bound, Poster, checked_atmost, checked_formula, literals_of
from .counting import Counting
from .settings import Settings

_SYNCED = "a synchronised pool lets CaDiCaL make variables, whose numbers would clash with ours"


class Solver(solvers.Solver):
    """PySAT's ``Solver`` on any of its SAT solvers, which also takes counts and weighted sums.

    They are encoded when it solves, and again if the search turns out to be hard. Beside PySAT's
    keywords, it takes the options ``network``, ``full_encoding``, ``fuse`` and ``max_clauses``.

    >>> with Solver("glucose4", bootstrap_with=[[1, 2], [3, 4], [5, 6]]) as solver:
    ...     solver.add_atmost([1, 2, 3, 4, 5, 6], 3)
    ...     solver.solve([1, 2]), sorted(solver.get_core()), len(list(solver.enum_models()))
    (False, [1, 2], 8)
    """

    solver: Any
    _counting: Counting | None = None  # It is made for the first count.
    _direct: Poster | None = None  # This is the poster, for as long as the numbers are the user's.

    def new(
        self,
        name: str = "m22",
        bootstrap_with: Iterable[Any] | None = None,
        use_timer: bool = False,
        **keywords: Any,
    ) -> None:
        if self.solver:
            return
        options = Options().updated({key: keywords.pop(key) for key in KEYWORDS if key in keywords})
        keywords.pop("native_card", None)  # It asks for counts, which we always take.
        if not isinstance(name, str):
            raise TypeError(f"name must be the name of one of PySAT's solvers, got {name!r}")
        super().new(name, None, use_timer, **keywords)
        self._settings = Settings(name, keywords, options)
        self._direct = Poster(self.solver)
        self._is_timed, self._is_interrupted = use_timer, False
        self._conflicts_left: int | None = None
        self._has_other_budget = False
        if isinstance(self.solver, solvers.Lingeling) and not self._why_no_counts():
            self._with_counts()  # It aborts on a variable that it was not told of before a call.
        if bootstrap_with is not None:
            self.append_formula(bootstrap_with)

    def delete(self) -> None:
        if self._counting:
            self._counting.backend.solver.delete()
        super().delete()
        self._counting = self._direct = None

    def statistics(self) -> dict[str, Any]:
        """What has been encoded, which steps have run, and which gave the latest answer."""
        if self._counting:
            return self._counting.statistics()
        nothing = {"network": self._settings.options.network, "counts": 0, "variables": 0}
        return nothing | {"clauses": 0} | History().statistics()

    # Clauses and counts

    def supports_atmost(self) -> bool:
        return not self._why_no_counts()

    def activate_atmost(self) -> None:
        """Counts are always active."""

    def add_clause(self, clause: Iterable[int], no_return: bool = True) -> bool | None:
        if no_return and type(clause) is list and (poster := self._direct):
            # This is as quick as PySAT, because the array and the SAT solver do the checking.
            try:
                poster.literals.fromlist(clause)
                if poster.add(clause) is False:
                    self.solver.status = False
                poster.ends.append(len(poster.literals))
                return None
            except BaseException as error:
                poster.abandon()
                if not isinstance(error, TypeError | ValueError | OverflowError):
                    raise
        return self._add([checked_literals(clause, "a clause")], [], no_return)

    def add_atmost(
        self,
        lits: Iterable[int],
        k: int,
        weights: Iterable[int] | None = None,
        no_return: bool = True,
    ) -> bool | None:
        """At most ``k`` of the literals are true, or the true ones weigh ``k`` at most."""
        return self._add([], [checked_atmost(lits, k, weights)], no_return)

    def append_formula(self, formula: Iterable[Any], no_return: bool = True) -> bool | None:
        if not isinstance(formula, Iterable) or isinstance(formula, str | bytes):
            raise TypeError(f"a formula must be an iterable of clauses, got {formula!r}")
        items = list(formula)
        if no_return and self._direct and (literals := literals_of(items)):
            self._direct.post(items, literals)
            return None
        return self._add(*checked_formula(items), no_return)

    def add_xor_clause(self, lits: Iterable[int], value: bool = True) -> None:
        literals = checked_literals(lits)
        if not isinstance(self.solver, solvers.CryptoMinisat | None):
            raise NotImplementedError("XOR clauses are supported only by CryptoMinisat")
        if self.solver:
            super().add_xor_clause(self._held().numbering.inward(literals), value)

    # Solving

    def solve(self, assumptions: Iterable[int] = ()) -> bool | None:
        self._conflicts_left, self._has_other_budget = None, False
        if counting := self._counting:
            return self._search(counting, assumptions, is_limited=False)
        try:
            return self.solver and self.solver.solve(assumptions)
        except pysolvers.error:
            raise_ctrl_c()

    def solve_limited(
        self, assumptions: Iterable[int] = (), expect_interrupt: bool = False
    ) -> bool | None:
        if counting := self._counting:
            return self._search(counting, assumptions, is_limited=True)
        try:
            return self.solver and self.solver.solve_limited(assumptions, expect_interrupt)
        except pysolvers.error:
            raise_ctrl_c()

    def enum_models(
        self, assumptions: Iterable[int] = (), projection: Iterable[int] = ()
    ) -> Iterator[list[int]]:
        """Yield each model, or its values for the ``projection``, and add a clause against it."""
        assumed = checked_literals(assumptions, "assumptions")
        shown = checked_literals(projection, "projection")
        if len(set(shown)) < len(shown) or min(shown, default=1) < 0:
            raise ValueError("projection must hold distinct positive variables")
        while self.solve(assumed):
            model = self.get_model() or []
            if max(shown, default=0) > len(model):
                raise ValueError(f"projection holds {max(shown)}, which is not in the formula")
            model = [model[x - 1] for x in shown] if shown else model
            self.add_clause([-literal for literal in model])
            yield model

    def conf_budget(self, budget: int = -1) -> None:
        """Limit the conflicts of ``solve_limited``, those of our second solvers included."""
        super().conf_budget(budget)
        self._conflicts_left = budget if budget > 0 else None
        self._has_other_budget &= budget > 0

    def prop_budget(self, budget: int = -1) -> None:
        """Only the SAT solver can keep this limit, so ``solve_limited`` then searches plainly."""
        super().prop_budget(budget)
        self._has_other_budget = budget > 0
        self._conflicts_left = self._conflicts_left if budget > 0 else None

    def dec_budget(self, budget: int) -> None:
        """Only the SAT solver can keep this limit, so ``solve_limited`` then searches plainly."""
        super().dec_budget(budget)
        self._has_other_budget = budget > 0

    def interrupt(self) -> None:
        if not (counting := self._counting) or not counting.backend.needs_worker:
            super().interrupt()
        self._is_interrupted = True
        if counting := self._counting:  # Another thread may have added the first count meanwhile.
            counting.halt()

    def clear_interrupt(self) -> None:
        if not (counting := self._counting) or not counting.backend.needs_worker:
            super().clear_interrupt()
        self._is_interrupted = False

    def propagate(
        self, assumptions: Iterable[int] = (), phase_saving: int = 0
    ) -> tuple[bool, list[int]] | None:
        if counting := self._encoded():
            assumptions = counting.numbering.assumed(assumptions)
        with ctrl_c_restored():
            result = super().propagate(assumptions, phase_saving)
        return (result[0], counting.numbering.outward(result[1])) if counting else result

    def flip_bits(self, *arguments: Any, **keywords: Any) -> Any:
        if self._counting:
            raise NotImplementedError("flip_bits cannot keep counts, as it flips single variables")
        with ctrl_c_restored():
            return super().flip_bits(*arguments, **keywords)

    # Answers and figures

    def get_model(self) -> list[int] | None:
        if not (counting := self._counting):
            return self.solver and self.solver.get_model()
        return counting.numbering.model(counting.backend.solution()) if self.solver.status else None

    def get_core(self) -> list[int] | None:
        core = self.solver and self.solver.get_core()
        return self._counting.numbering.outward(core) if core and self._counting else core

    def nof_vars(self) -> int | None:
        """The user's highest variable. ``statistics`` has the number of auxiliary ones."""
        return len(self._counting.numbering.variables) if self._counting else super().nof_vars()

    def nof_clauses(self) -> int | None:
        self._encoded()
        return super().nof_clauses()

    def accum_stats(self) -> dict[str, int] | None:
        statistics = super().accum_stats()
        if self._counting:
            backend = self._counting.backend
            statistics = {key: n + backend.earlier_statistics[key] for key, n in statistics.items()}
            statistics["conflicts"] += backend.conflicts_elsewhere
        return statistics

    # Settings

    def configure(self, parameters: Mapping[str, Any]) -> None:
        super().configure(parameters)
        self._settings.parameters.update(parameters)

    def start_mode(self, warm: bool = False) -> None:
        super().start_mode(warm)
        self._settings.keywords["warm_start"] = warm

    def set_phases(self, literals: Iterable[int] = (), hard: bool = False) -> None:
        numbered = self._numbered(checked_literals(literals, "literals"))
        super().set_phases(numbered, **{"hard": True} if hard else {})
        self._settings.phases.update(zip(map(abs, numbered), numbered, strict=True))

    def set_activities(self, activities: Mapping[int, float] | None = None) -> None:
        given = dict(activities or ())
        variables = self._numbered(checked_literals(given, "activities"))
        super().set_activities(numbered := dict(zip(variables, given.values(), strict=True)))
        self._settings.activities.update(numbered)

    def get_activities(self, variables: Iterable[int] = ()) -> dict[int, float] | None:
        asked = checked_literals(variables, "variables")
        found = super().get_activities(numbered := self._numbered(asked))
        return found and dict(zip(asked, map(found.__getitem__, numbered), strict=True))

    def apply_jw(self) -> None:
        self._encoded()
        super().apply_jw()

    def attach_vpool(self, vpool: Any = None) -> None:
        if self._counting and vpool is not None:
            raise NotImplementedError(f"a solver with counts takes no pool: {_SYNCED}")
        super().attach_vpool(vpool)

    # A propagator talks to the SAT solver itself, so it knows only the solver's numbers.

    def connect_propagator(self, propagator: Any) -> None:
        self._encoded()
        super().connect_propagator(propagator)
        if not self._why_no_counts():
            self._held()

    def observe(self, var: int) -> None:
        super().observe(self._as_it_is(var))

    def ignore(self, var: int) -> None:
        super().ignore(self._as_it_is(var))

    def is_decision(self, lit: int) -> bool | None:
        return super().is_decision(self._as_it_is(lit))

    def _as_it_is(self, literal: int) -> int:
        if self._numbered(checked_literals([literal], "var")) != [literal]:
            raise NotImplementedError(
                f"a propagator cannot see variable {abs(literal)}: it is newer than the first "
                "auxiliary variable, so it has another number in the SAT solver"
            )
        return literal

    def _numbered(self, literals: list[int]) -> list[int]:
        return self._counting.numbering.inward(literals) if self._counting else literals

    def _why_no_counts(self) -> str:
        if self._settings.keywords.get("with_proof"):
            return "a proof would be about clauses that you do not have; add those of sn.atmost"
        return _SYNCED if getattr(self.solver, "sync_with", None) is not None else ""

    def _with_counts(self) -> Counting:
        if self._direct:
            if reason := self._why_no_counts():
                raise NotImplementedError(f"this solver takes no counts: {reason}")
            self._counting = Counting(self._direct, self._settings)
            self._direct = None
            if self._is_interrupted:  # From now on, ``_is_interrupted`` alone says so.
                self.solver.clear_interrupt()
        assert self._counting
        return self._counting

    def _held(self) -> Counting:
        """The SAT solver gets constraints that no log has, so from now on it searches plainly."""
        counting = self._with_counts()
        counting.backend.is_held = True
        return counting

    def _encoded(self) -> Counting | None:
        if counting := self._counting:
            counting.encode()
        return counting

    def _add(self, clauses: list[Clause], bounds: list[Bound], no_return: bool) -> bool | None:
        """Add checked constraints: all of them, or none if one is refused."""
        if not self.solver:
            return None
        if self._direct and not bounds:
            is_consistent = self._direct.post(clauses)
            return None if no_return else is_consistent
        (counting := self._with_counts()).add(clauses, bounds)
        return None if no_return else counting.is_consistent()

    def _search(self, counting: Counting, assumptions: Any, is_limited: bool) -> bool | None:
        assumed, spent = counting.numbering.assumed(assumptions), self.solver.accu_time
        has_budget = self._has_other_budget or self._conflicts_left is not None
        is_free = not (is_limited and (has_budget or self._is_interrupted))
        if is_free and (answer := counting.solve_if_easy(assumed)) is not None:
            return answer
        counting.check_usable()
        if assumed and not counting.backend.can.solve_incrementally:
            raise counting.backend.cannot("solve under assumptions")
        start, answer = process_time() - (self.solver.accu_time - spent), None
        try:
            return (answer := self._search_within_limits(counting, assumed, is_limited))
        finally:
            # The search may have made many calls, and may have replaced the SAT solver.
            raw = self.solver = counting.backend.solver.raw
            raw.status, raw.use_timer = answer, self._is_timed
            if self._is_timed:
                raw.call_time = process_time() - start
                raw.accu_time = spent + raw.call_time

    def _search_within_limits(
        self, counting: Counting, assumed: list[int], is_limited: bool
    ) -> bool | None:
        backend, left = counting.backend, self._conflicts_left
        is_halted = (lambda: self._is_interrupted) if is_limited else None
        is_native = self._has_other_budget or (left and not backend.can.limit_conflicts)
        if not backend.can.interrupt:  # CaDiCaL's limits hold for one call.
            self._conflicts_left, self._has_other_budget = None, False
        if backend.is_held or is_native:
            return counting.search_natively(assumed, is_halted)
        if left is None:
            return counting.search(assumed, Stop(), is_halted)
        answer = counting.search(assumed, limit := ConflictLimit(left), is_halted)
        if backend.can.interrupt:
            self._conflicts_left = limit.left
        return answer
