"""The race's one rule for failure, on sides that follow a script."""

import os
import time
from functools import partial
from threading import Event
from types import SimpleNamespace

import pytest
from helpers.children import wait_until
from helpers.sides import be_patient

from cpmpy_selnet.frontends.expressions.checking import WrongAnswerError
from cpmpy_selnet.search.reports import Report, Request
from cpmpy_selnet.solvers.race import referee, sides
from cpmpy_selnet.solvers.race.messages import Declined
from cpmpy_selnet.solvers.race.referee import Race
from cpmpy_selnet.solvers.race.sides import Rival
from cpmpy_selnet.support.stopping import Stop

PROOF, SOLUTION = Report([3], 3, 3, is_complete=True), Report([5], 5, 0)
WAIT = "until the race is over"


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    be_patient(monkeypatch)


def following(script, request):
    for step in script:
        if isinstance(step, Exception):
            raise step
        while step == WAIT and not request.stop.is_due:
            time.sleep(0.001)
        if isinstance(step, Report):
            yield step
        elif callable(step):
            step()


def rival(script, name="rival", **traits):
    def task(parent):
        for report in following(script, Request(Stop())):
            parent.send(report)

    return Rival(name, task, lambda values: lambda: [("x", *values)], **traits)


def run(ours, theirs, race=None, **keywords):
    """``theirs`` is a list of rivals, or the script of one."""
    race, search = race or Race(sign=1), ours if callable(ours) else partial(following, ours)
    rivals = theirs if isinstance(theirs[0], Rival) else [rival(theirs)]
    list(race.run(Request(Stop(), **keywords), search, rivals, lambda _: False))
    return race


def after_the_rivals(race, count=1):
    """A step for our side: wait until the race has heard that so many rivals have ended."""
    return partial(wait_until, lambda: len(race._endings) >= count)


def test_a_proof_does_not_wait_for_a_side_that_is_still_busy():
    race = run([WAIT], [SOLUTION, PROOF])
    assert (race.winner, race.best.solution(), race.best.is_complete) == ("rival", [("x", 3)], True)
    assert run([PROOF], [WAIT]).winner == "selnet"


def test_a_side_that_declines_is_named_on_request(capsys):
    assert run([Declined(ValueError("too wide"))], [PROOF], verbose=True).winner == "rival"
    assert capsys.readouterr().err == "selnet declines the model: too wide\n"


def test_a_model_that_both_decline_raises_the_cause():
    with pytest.raises(ValueError, match="too wide"):
        run([Declined(ValueError("too wide"))], [Declined(ValueError("too odd"))])


def test_our_failure_beside_a_proof_is_a_warning():
    with pytest.warns(RuntimeWarning, match=r"selnet failed in the race: KeyError\('lost'\)"):
        assert run([KeyError("lost")], [PROOF]).best.is_complete


@pytest.mark.parametrize("theirs", [[SOLUTION], [SOLUTION, WAIT], [Declined(ValueError())]])
def test_our_failure_without_a_proof_is_raised(theirs, monkeypatch):
    monkeypatch.setattr(referee, "LAST_CHANCE", 0.02)
    with pytest.raises(KeyError, match="lost"):
        run([KeyError("lost")], theirs)


def test_our_failure_after_the_race_is_still_a_warning(monkeypatch):
    monkeypatch.setattr(referee, "PATIENCE", 0.01)
    is_over, warnings = Event(), []
    race = run([is_over.wait, KeyError("late")], [PROOF], Race(1, warn=warnings.append))
    is_over.set()
    race.end_local_side(Stop())
    assert warnings == ["selnet failed in the race: KeyError('late')"]


@pytest.mark.parametrize("where", ["here", "in a child"])
def test_our_wrong_solution_is_raised_even_beside_a_proof(where):
    race, wrong = Race(1), [WrongAnswerError("it breaks a constraint")]
    ours, theirs = [after_the_rivals(race), PROOF], [rival(wrong, "selnet")]
    with pytest.raises(WrongAnswerError):
        run(*((wrong, [PROOF]) if where == "here" else (ours, theirs)), race)


@pytest.mark.parametrize("ours", [[], [SOLUTION], [SOLUTION, PROOF]])
def test_rivals_that_we_chose_cost_nothing_but_one_warning(ours, monkeypatch):
    monkeypatch.setattr(referee, "LAST_CHANCE", 1e-9)
    race, rivals = Race(1), [rival([KeyError("lost")], "first"), rival([OSError("full")], "second")]
    with pytest.warns(RuntimeWarning) as caught:
        run([after_the_rivals(race, 2), partial(time.sleep, 0.05), *ours], rivals, race)
    [text] = (str(warning.message) for warning in caught)
    assert sorted(text.split("; ")) == [
        "first failed in the race: KeyError('lost')",
        "second failed in the race: OSError('full')",
    ]
    assert race.best == (ours[-1] if ours else Report())


def test_a_failed_rival_loses_its_head_start():
    race, rivals = Race(1), [rival([KeyError("lost")])]
    reports = race.run(Request(Stop()), partial(following, [PROOF]), rivals, bool, head_start=-1e6)
    with pytest.warns(RuntimeWarning, match="lost"):
        assert list(reports) == [PROOF]


def test_our_refusal_is_raised_when_the_rival_that_we_chose_fails():
    with pytest.warns(RuntimeWarning, match="lost"), pytest.raises(ValueError, match="too wide"):
        run([Declined(ValueError("too wide"))], [KeyError("lost")])


@pytest.mark.parametrize("ours", [[], [WAIT]])
def test_a_named_rivals_failure_is_raised_without_an_answer(ours, monkeypatch):
    monkeypatch.setattr(referee, "LAST_CHANCE", 0.02)
    with pytest.raises(KeyError, match="lost"):
        run(ours, [rival([KeyError("lost")], is_named=True)])


def test_a_named_rivals_failure_is_a_warning_beside_any_solution():
    with pytest.warns(RuntimeWarning, match="lost"):
        race = run([], [rival([SOLUTION, KeyError("lost")], is_named=True)])
    assert (race.best.value, race.winner) == (5, "rival")


def test_a_crash_is_a_failure_with_its_cause():
    crash = [partial(os.write, 2, b"bad_alloc"), partial(os._exit, 3)]
    with pytest.warns(RuntimeWarning, match=r"exit code 3\. bad_alloc"):
        run([], crash)


@pytest.mark.parametrize("has_started", [False, True])
def test_a_silent_child_is_a_failure(has_started, monkeypatch):
    child = SimpleNamespace(is_fork=True, has_started=has_started, has_ended=False, silence=1e6)
    child.close = lambda grace=0: None
    monkeypatch.setattr(referee, "Child", lambda *_: child)
    monkeypatch.setattr(sides, "SILENCE" if has_started else "STARTING", 1)
    race = Race(1)
    ours = [partial(wait_until, lambda: race._running), PROOF] if has_started else []
    with pytest.warns(RuntimeWarning, match="hangs"):
        run(ours, [rival([], takes_hints=True)], race)


def test_a_proof_that_a_solution_refutes_is_no_answer():
    with pytest.raises(RuntimeError, match="proved 3, and another reached 2"):
        run([Report(list, 2, 0), WAIT], [PROOF])


def test_a_solution_and_a_bound_reach_our_side():
    def listener(request):
        while not (hint := request.hint()):
            time.sleep(0.001)
        bound = request.bound()
        yield Report(lambda: [*hint, bound], 3, 3, is_complete=True)

    race = run(listener, [Report([5], 5, 2), WAIT])
    assert (race.best.solution(), race.winner) == ([("x", 5), 2], "selnet")
