"""What CPMpy's own writers give, with each of their options, is read as the same problem."""

import lzma

import cpmpy as cp
import pytest
from cpmpy.transformations.get_variables import get_variables_model
from helpers.truth import brute_force

import cpmpy_selnet as sn

pytest.importorskip("pindakaas", reason="CPMpy's writers encode with it")
io = pytest.importorskip("cpmpy.tools.io")
annotators = pytest.importorskip("cpmpy.tools.io.annotate_bool")

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:Unsupported kwargs")
SHARED = [
    {},
    {"header": ""},
    {"header": 'A "roster"; two lines\np cnf 1 1'},
    {"open": lambda path: lzma.open(path, "wt", format=lzma.FORMAT_ALONE)},  # noqa: SIM115
    *({"encoding": encoding} for encoding in ("direct", "order", "binary")),
    {"annotate_bool": annotators.SugarAnnotator()},
    {"annotate_bool": annotators.VeriPBAnnotator()},
]
WAYS = [
    *(("m.opb", {"naming": n, **o}) for n in ("restricted", "extended") for o in SHARED),
    ("m.opb", {"naming": "veripb", "annotate_bool": annotators.VeriPBAnnotator()}),
    *(("m.cnf", {"p_header": p, **o}) for p in (False, True) for o in SHARED),
    *(("m.wcnf", {"p_header": p}) for p in (False, True)),
]


@pytest.mark.parametrize("sense", [None, "minimize", "maximize"])
@pytest.mark.parametrize(("name", "options"), WAYS)
def test_a_written_model_keeps_its_best_solution(name, options, sense, tmp_path):
    x = cp.boolvar(shape=(2, 2), name="y")
    z = cp.intvar(0, 3, name="early" if options.get("naming") == "veripb" else "early shift")
    constraints = [
        cp.sum(x) >= 2,
        cp.sum(x[0]) + z <= 2,
        x[1, 0].implies(z != 1),
        ~x[1, 1] | x[0, 0],
    ]
    gain = cp.sum(x.flatten() * [3, 4, 5, 7])
    model = cp.Model(constraints, **({sense: gain} if sense else {}))
    io.write(model, tmp_path / name, **options)

    loaded = sn.load(tmp_path / name)
    assert loaded.solve(solver="selnet")
    assert loaded.has_objective() == bool(sense)
    gains = brute_force(constraints, [*x.flatten(), z], gain).values()
    if sense == "maximize" and name != "m.opb":  # WCNF minimises what is not gained.
        assert loaded.objective_value() == 19 - max(gains)
    elif sense:
        assert loaded.objective_value() == (min if sense == "minimize" else max)(gains)
    if options.get("naming") == "extended" and "annotate_bool" not in options:
        assert "y[0,1]" in {variable.name for variable in get_variables_model(loaded)}

    io.write(model.add(cp.sum(x) + z >= 6), tmp_path / name, **options)
    assert not sn.load(tmp_path / name).solve(solver="selnet")
