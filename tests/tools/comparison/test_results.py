import csv
import json
import sys

import pytest

from cpmpy_selnet.tools.comparison.results import Comparison
from cpmpy_selnet.tools.comparison.runs import Run


def unproved(contender, progress, minimize=True, call=None):
    call = f"{contender}()" if call is None else call
    value = progress[-1][1]
    return Run(
        "m", contender, 0, "feasible", value, minimize=minimize, progress=progress, call=call
    )


def order(comparison):
    return "".join(line[0] for line in str(comparison).splitlines()[2:-1])


@pytest.mark.parametrize(("minimize", "expected"), [(True, "dcbea"), (False, "bdcea")])
def test_without_a_proof_the_value_ranks(minimize, expected, tmp_path):
    runs = [
        Run("m", "a", 0, "unsupported"),
        unproved("b", ((0.1, 9),), minimize),
        unproved("c", ((2.0, 7),), minimize),
        unproved("d", ((1.0, 7),), minimize),
        Run("m", "e", 0, "timeout"),
    ]
    assert order(Comparison(runs)) == expected
    assert f"\nBest on this model: {expected[0]}(), feasible" in str(Comparison(runs))
    Comparison(runs).plot(tmp_path / "out.svg")
    assert "is better" in (tmp_path / "out.svg").read_text(encoding="utf-8")


def test_the_advice_is_a_call_that_a_user_can_make():
    runs = [unproved("peer", ((1.0, 3),), call=""), unproved("ours", ((1.0, 4),))]
    assert str(Comparison(runs)).endswith(
        "ours(), feasible 4 after 1.000 s; peer did better, but runs only in compare."
    )
    assert "No contender had a result" in str(Comparison([Run("m", "a", 0, "timeout")]))


def test_several_models_get_a_summary_and_a_cactus_plot(tmp_path):
    runs = [Run(f"m{i}", "steady", 0, "sat", solve_time=2.0, call="steady()") for i in range(8)]
    runs += [Run(f"m{i}", "quick", 0, "sat" if i else "timeout", solve_time=1.0) for i in range(8)]
    *_, first, second, advice = str(Comparison(runs)).splitlines()
    assert first.split() == ["steady", "8", "8", "1", "16.000"]
    assert second.split() == ["quick", "7", "7", "7", "7.000"]
    assert advice == "Best on these models: steady(), 8 of 8 answered."
    Comparison(runs).plot(tmp_path / "out.svg")
    assert "models answered" in (tmp_path / "out.svg").read_text(encoding="utf-8")


def test_a_notebook_gets_the_table_as_text_and_the_plot(monkeypatch):
    comparison = Comparison([Run("<b>m</b>", "a&b", 0, "feasible", 1200, bound=1100)])
    page = comparison._repr_html_()
    assert "<caption>&lt;b&gt;m&lt;/b&gt;</caption>" in page
    assert "<td>a&amp;b</td><td>feasible</td><td>1,200</td><td>1,100</td>" in page
    assert "data:image/png;base64,iVBOR" in page
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "<img" not in comparison._repr_html_()
    assert Comparison([])._repr_html_() is None


def test_names_stay_text(tmp_path):
    name = r"=cmd|$\broken{$,.opb"
    comparison = Comparison([Run(name, "auto", 0, "optimal", -3, 5, 6, 0.1, 0.2, 7)])
    comparison.to_csv(tmp_path / "out.csv")
    comparison.to_json(tmp_path / "out.json")
    comparison.plot(tmp_path / "out.svg")
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8").splitlines())
    assert (row["model"], row["objective"]) == ("'" + name, "-3")
    assert json.loads((tmp_path / "out.json").read_text(encoding="utf-8"))[0]["model"] == name
    assert name in (tmp_path / "out.svg").read_text(encoding="utf-8")
