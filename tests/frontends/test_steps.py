"""Translation pauses often, and a model that was stopped at every pause has the same solutions."""

import gc
import sys
from contextlib import suppress
from functools import partial
from itertools import pairwise, product

import cpmpy as cp
import pytest
from cpmpy.transformations.get_variables import get_variables
from helpers.clocks import TickingClock
from helpers.random_globals import CONSTRAINTS, FUNCTIONS, PLACES, drawn
from helpers.random_models import RandomModel
from helpers.truth import brute_force, enumerated, seeds

import cpmpy_selnet as sn
from cpmpy_selnet.encoding.encoder import Encoder
from cpmpy_selnet.encoding.numbers import tables
from cpmpy_selnet.encoding.options import Options
from cpmpy_selnet.encoding.sink import Sink, collector_paused
from cpmpy_selnet.frontends import compiler, steps
from cpmpy_selnet.frontends.lowering import lowering
from cpmpy_selnet.frontends.lowering.domains import Domains
from cpmpy_selnet.frontends.translation import translator
from cpmpy_selnet.support.stopping import Stop, Stopped


@pytest.fixture
def tiny_steps(monkeypatch):
    monkeypatch.setattr(translator, "PARTS_A_LOOK", 1)
    monkeypatch.setattr(lowering, "PARTS_A_STEP", 1)
    monkeypatch.setattr(compiler, "CONSTRAINTS_A_STEP", 1)
    monkeypatch.setattr(tables, "ITEMS_AT_ONCE", 1)


def due():
    stop = Stop()
    stop.request()
    return stop


def stopped_at_every_pause(model):
    """A solver whose model has been translated by calls that had no time at all."""
    solver = sn.CPM_selnet(model)
    for stops in range(5000):
        with suppress(Stopped):
            solver._model.post(Options(), due())
            assert stops > 3
            return solver
        assert gc.isenabled()
    pytest.fail("the translation makes no progress")


@pytest.mark.usefixtures("tiny_steps")
@pytest.mark.parametrize("seed", seeds(1, 2))
@pytest.mark.parametrize("name", CONSTRAINTS | FUNCTIONS)
def test_a_global_that_is_stopped_at_every_pause(name, seed):
    for place, put in PLACES.items():
        expr, a = drawn(name, f"stopped{seed}{place}")
        constraint = put(expr if name in CONSTRAINTS else expr == a.number(), cp.boolvar(name="b"))
        variables = get_variables(constraint)
        solver = stopped_at_every_pause(cp.Model(constraint, [x >= x.lb for x in variables]))
        assert sorted(enumerated(solver, variables)) == sorted(brute_force([constraint], variables))


@pytest.mark.usefixtures("tiny_steps")
@pytest.mark.parametrize("seed", seeds(10, 60))
def test_a_random_model_that_is_stopped_at_every_pause(seed):
    case = RandomModel(seed)
    model = cp.Model(case.constraints, [x >= x.lb for x in case.variables], minimize=case.objective)
    values = brute_force(case.constraints, case.variables, case.objective)
    best = [point for point, value in values.items() if value == min(values.values())]
    assert sorted(enumerated(stopped_at_every_pause(model), case.variables)) == sorted(best)


class Watch(Stop):
    """Counts Python's calls, as a measure of work, and notes the most between two looks."""

    calls = last_look = longest = 0

    @property
    def is_due(self):
        self.longest, self.last_look = max(self.longest, self.calls - self.last_look), self.calls
        return False

    def share_of_longest_step(self, work):
        is_collecting = False

        def note_collector(phase, _):
            nonlocal is_collecting
            is_collecting = phase == "start"

        def count(frame, *_):
            # The collector frees other tests' SAT solvers at any time, and that calls our code too.
            # NumPy's first imports are no work of ours either.
            is_ours = frame.f_globals.get("__name__", "").startswith("cpmpy")
            self.calls += is_ours and not is_collecting

        before = sys.gettrace()
        gc.callbacks.append(note_collector)
        sys.settrace(count)
        try:
            work(self)
        finally:
            sys.settrace(before)
            gc.callbacks.remove(note_collector)
        self.check()
        return self.longest / self.calls


def test_the_watch_does_not_count_what_the_collector_frees():
    def calls_with(dead_solvers):
        def work(_):
            cp.boolvar()
            gc.collect()

        with collector_paused():
            for _ in range(dead_solvers):
                sn.CPM_selnet()
            (watch := Watch()).share_of_longest_step(work)
        return watch.calls

    assert calls_with(20) == calls_with(0)


N = 24
x, y = cp.intvar(0, N - 1, shape=N), cp.intvar(0, N - 1, shape=N)
starts, b = cp.intvar(0, 3 * N, shape=N), cp.boolvar()
ROWS = [row for row in product(range(12), repeat=3) if sum(row) % 2]
MOVES = [(state, v, (2 * state + v) % 7) for state in range(7) for v in range(3)]
LARGE = {
    "chain": [p + 1 <= q for p, q in pairwise(cp.intvar(0, 120, shape=100))],
    "all different": cp.AllDifferent(x),
    "wide all different": cp.AllDifferent(cp.intvar(0, 10**5, shape=N)),
    "reified all different": b == cp.AllDifferent(x),
    "all equal except": cp.AllEqualExceptN(x, [0]),
    "no overlap": cp.NoOverlap(starts, [2] * N),
    "guarded no overlap": b.implies(cp.NoOverlap(starts, [2] * N)),
    "cumulative": cp.Cumulative(x, [2] * N, demand=[1] * N, capacity=5),
    "circuit": cp.Circuit(x),
    "reified circuit": b == cp.Circuit(x),
    "inverse": cp.Inverse(x, y),
    "table": cp.Table(x[:3], ROWS),
    "reified table": b == cp.Table(x[:3], ROWS),
    "regular": cp.Regular(x, MOVES, 0, [1]),
    "reified regular": b == cp.Regular(x, MOVES, 0, [1]),
    "nvalue": cp.NValue(x) == 7,
    "precedence": cp.Precedence(x, [0, 1, 2]),
    "element": cp.intvar(0, 3, shape=300)[cp.intvar(0, 299)] == y[0],
}


@pytest.mark.usefixtures("tiny_steps")
@pytest.mark.parametrize("kind", LARGE)
def test_no_step_does_much_of_the_work(kind, monkeypatch):
    monkeypatch.setattr(tables, "ITEMS_AT_ONCE", 20)
    model = compiler.Compiler(Encoder(Sink()))
    model.add(LARGE[kind] if kind == "chain" else [LARGE[kind]])

    def work(stop):
        model.post(Options(), stop)
        for job in list(model.encoder.backlog.jobs):
            stop.check()
            job()

    assert Watch().share_of_longest_step(work) < 0.15


@pytest.mark.usefixtures("tiny_steps")
@pytest.mark.parametrize(
    "kind", ["all equal except", "no overlap", "cumulative", "circuit", "inverse", "nvalue"]
)
def test_a_decomposition_is_made_a_part_at_a_time(kind):
    lowerer = lowering.Lowering(translator.is_translated)
    assert Watch().share_of_longest_step(partial(lowerer.constraints, LARGE[kind])) < 0.25


def test_short_solves_add_up_to_an_answer(monkeypatch):
    clock, solves = TickingClock(monkeypatch), 1
    solver = sn.CPM_selnet(cp.Model(b.implies(cp.NoOverlap(starts[:9], [2] * 9)), b))
    while not solver.solve(time_limit=40 * clock.tick):
        assert (solves := solves + 1) < 1000
    assert solves > 3
    assert min(q - p for p, q in pairwise(sorted(starts[:9].value()))) >= 2


@pytest.mark.parametrize(("limit", "is_collected"), [(None, False), (1000, True)])
def test_the_collector_catches_up_only_if_the_limit_is_near(monkeypatch, limit, is_collected):
    monkeypatch.setattr(steps, "MANY_YOUNG", 2000)
    monkeypatch.setattr(steps, "SECONDS_AN_OBJECT", 1)
    made = []
    with collector_paused():
        assert not steps.runs_out((made.append([]) for _ in range(5000)), Stop(limit))
        assert (gc.get_count()[0] < 3000) == is_collected


def test_narrowing_that_is_stopped_rules_out_no_solution():
    domains = Domains()
    with pytest.raises(Stopped):
        domains.learn([x[0] < x[1]], due())
    domains.learn([x[0] < x[1]])
    assert (domains.bounds(x[0]), domains.bounds(x[1])) == ((0, N - 2), (1, N - 1))


def test_lowering_that_is_stopped_keeps_no_name_without_its_definition(monkeypatch):
    clock, constraint = TickingClock(monkeypatch), cp.max([x[0] + 1, x[1] + 1]) == 3
    size = len(lowering.Lowering(translator.is_translated).constraints(constraint))
    for looks in range(1, 8):
        lowerer = lowering.Lowering(translator.is_translated)
        with pytest.raises(Stopped):
            lowerer.constraints(constraint, Stop(looks * clock.tick))
        assert len(lowerer.constraints(constraint)) == size
