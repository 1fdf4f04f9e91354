"""The race's one rule for failure, on sides that follow a script."""

import time
from typing import NamedTuple

import pytest

from cpmpy_selnet import race
from cpmpy_selnet.search.reports import Report, Request
from cpmpy_selnet.support.stopping import Stop

PROOF, SOLUTION = Report(list, 3, 3, is_complete=True), Report(list, 5, 0)
WAIT = "until the race is over"


class Side(NamedTuple):
    name: str
    script: list

    def search(self, request):
        for step in self.script:
            if isinstance(step, Exception):
                raise step
            while step is WAIT and not request.stop.is_due:
                time.sleep(0.001)
            if isinstance(step, Report):
                yield step


def declined(cause):
    refusal = race.Declined(cause)
    refusal.__cause__ = cause
    return refusal


def run(first, second, **keywords):
    contest = race.Race([Side("first", first), Side("second", second)], sign=1)
    list(contest.run(Request(Stop(), **keywords), is_enough=lambda _: False))
    return contest


def test_a_proof_does_not_wait_for_a_side_that_is_still_busy():
    contest = run([WAIT], [SOLUTION, PROOF])
    assert (contest.winner, contest.best) == ("second", PROOF)


def test_a_side_that_declines_is_named_on_request(capsys):
    assert run([declined(ValueError("too wide"))], [PROOF], verbose=True).winner == "second"
    assert capsys.readouterr().err == "first declines the model: too wide\n"


def test_a_model_that_both_decline_raises_the_cause():
    with pytest.raises(ValueError, match="too wide"):
        run([declined(ValueError("too wide"))], [declined(ValueError("too wide"))])


def test_a_failure_beside_a_proof_is_a_warning():
    with pytest.warns(RuntimeWarning, match=r"first failed in the race: KeyError\('lost'\)"):
        assert run([KeyError("lost")], [PROOF]).best == PROOF


@pytest.mark.parametrize("other", [[SOLUTION], [SOLUTION, WAIT], [declined(ValueError())]])
def test_a_failure_without_a_proof_is_raised(other, monkeypatch):
    monkeypatch.setattr(race, "LAST_CHANCE", 0.02)
    with pytest.raises(KeyError, match="lost"):
        run([KeyError("lost")], other)


def test_a_solution_reaches_the_other_side_as_a_hint():
    class Listener:
        name = "listener"

        def search(self, request):
            while not (hint := request.hint()):
                time.sleep(0.001)
            bound = request.bound()
            yield Report(lambda: [*hint, bound], 3, 3, is_complete=True)

    contest = race.Race([Side("finder", [Report(lambda: ["hint"], 5, 2), WAIT]), Listener()], 1)
    *_, last = contest.run(Request(Stop()), is_enough=lambda _: False)
    assert last.solution() == ["hint", 2]
    assert contest.winner == "listener"
