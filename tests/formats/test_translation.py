"""Random files, whose meaning is known from how they were written, through every way in."""

import random
from math import prod
from pathlib import Path

import pytest
from helpers.truth import RELATIONS, assignments, brute_force, true_count
from pysat.solvers import Solver

from cpmpy_selnet.encoding.encoder import Encoder
from cpmpy_selnet.encoding.options import Options
from cpmpy_selnet.encoding.pool import CnfSink
from cpmpy_selnet.formats import source
from cpmpy_selnet.formats.readers import read_formula
from cpmpy_selnet.formats.translation import post
from cpmpy_selnet.support.stopping import Stop, Stopped
from cpmpy_selnet.tools.loading import Instance

N = 4


def literals(rng, least, most):
    return [rng.choice((1, -1)) * rng.randint(1, N) for _ in range(rng.randint(least, most))]


def spelled(*words):
    return " ".join(map(str, words))


def clause(rng, least=1):
    xs = literals(rng, least, 4)
    return spelled(*xs, 0), lambda true: true_count(xs, true) > 0


def dimacs_constraint(rng):
    xs, bound = literals(rng, 1, 11), rng.randint(0, 3)
    return rng.choice(
        [
            clause(rng),
            (spelled("k", bound, *xs, 0), lambda true: true_count(xs, true) >= bound),
            (spelled(*xs, "<=", bound + 2), lambda true: true_count(xs, true) <= bound + 2),
            ("x" + spelled(*xs, 0), lambda true: true_count(xs, true) % 2 == 1),
        ]
    )


def polynomial(rng):
    most = rng.choice((1, 3))
    terms = [(rng.randint(-3, 3), literals(rng, 1, most)) for _ in range(rng.randint(0, 4))]
    text = spelled(
        *(spelled(f"{w:+}", *(f"{'~' * (x < 0)}x{abs(x)}" for x in xs)) for w, xs in terms)
    )
    return text, lambda true: sum(w * prod(x in true for x in xs) for w, xs in terms)


def opb_row(rng):
    (text, value), relation, bound = polynomial(rng), rng.choice([*RELATIONS]), rng.randint(-1, 2)
    return f"{text} {relation} {bound} ;", lambda true: RELATIONS[relation](value(true), bound)


def cost_of(soft):
    return lambda true: sum(weight for weight, (_, holds) in soft if not holds(true))


def wcnf_file(rng):
    hard = [rng.choice((clause, dimacs_constraint))(rng) for _ in range(rng.randint(0, 2))]
    soft = [(rng.randint(0, 4), clause(rng, 0)) for _ in range(rng.randint(0, 6))]
    lines = [f"{rng.choice('h9')} {text}" for text, _ in hard] + [f"{w} {t}" for w, (t, _) in soft]
    rng.shuffle(lines)
    lines.insert(0, f"p wcnf {N} {len(lines)} 9")
    if rng.random() < 0.5:
        return lines, hard, cost_of(soft)
    lines.insert(0, 'c cpmpy_selnet map 1\nc int "z" 2 4 1 1*1 2*-2 1*3\nc objective max -1 7')
    hard.append(("", lambda true: 1 <= true_count([1, -2, -2, 3], true) <= 3))
    return lines, hard, lambda true: 7 - cost_of(soft)(true)


def opb_file(rng):
    hard, (text, value) = [opb_row(rng) for _ in range(rng.randint(0, 2))], polynomial(rng)
    lines = [f"* #variable= {N}", f"{rng.choice(('min', 'max'))}: {text} ;"]
    return lines + [text for text, _ in hard], hard, value


def wbo_file(rng):
    row, top = opb_row(rng), rng.choice(("", 3, 6))
    soft = [(rng.randint(0, 4), opb_row(rng)) for _ in range(rng.randint(0, 4))]
    lines = [f"* #variable= {N}", f"soft: {top} ;", row[0], *(f"[{w}] {t}" for w, (t, _) in soft)]
    return lines, [row, ("", lambda true: not top or cost_of(soft)(true) < top)], cost_of(soft)


def posted_values(formula):
    """For each solution, the objective's value once no clause is relaxed needlessly."""
    encoder = Encoder(CnfSink([], formula.variables))
    linear, minimize, relaxed, _ = post(formula, encoder, Stop())
    encoder.flush(Options())
    assert minimize == formula.objective.minimize
    assert all((r if minimize else -r) in linear.literals for r in relaxed)
    values = {}
    with Solver(name="glucose4", bootstrap_with=encoder.sink.clauses) as solver:
        for true in assignments(N):
            needed = [r for r, clause in relaxed.items() if true.isdisjoint(clause)]
            assert not any(solver.solve([*true, -r]) for r in needed)
            fixed = [*true, *(r if r in needed else -r for r in relaxed)]
            if solver.solve(fixed):
                model = set(solver.get_model())
                assert not any(
                    solver.solve([*fixed, -x if x in model else x]) for x in linear.literals
                )
                weight = sum(
                    w for w, x in zip(linear.weights, linear.literals, strict=True) if x in model
                )
                values[true] = linear.offset + linear.scale * weight
    return values


def loaded_values(formula):
    instance = Instance(formula)
    model, numbers = instance.model, sorted(instance.variables)
    integers = [c.args[0] for c in model.constraints if str(c).startswith(("z ==", "(z) =="))]
    variables = [instance.variables[number] for number in numbers] + integers
    found = brute_force(model.constraints, variables, model.objective_)
    by_booleans = {values[: len(numbers)]: value for values, value in found.items()}
    keys = {true: tuple(int(number in true) for number in numbers) for true in assignments(N)}
    return model, {true: by_booleans[key] for true, key in keys.items() if key in by_booleans}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", [wcnf_file, opb_file, wbo_file])
def test_checks_posting_and_load_agree_with_the_truth(write, tmp_path, monkeypatch):
    for seed in range(100):
        rng = random.Random(seed)
        monkeypatch.setattr(source, "BLOCK", rng.choice((3, 20, 1000)))
        lines, hard, value = write(rng)
        (tmp_path / "f").write_text("\n".join(lines))
        expected = {t: value(t) for t in assignments(N) if all(holds(t) for _, holds in hard)}

        formula = read_formula(tmp_path / "f")
        solutions = filter(formula.is_satisfied_by, assignments(N))
        assert {true: formula.objective_value(true) for true in solutions} == expected, lines
        assert posted_values(formula) == expected, lines
        model, values = loaded_values(formula)
        assert values == expected, lines
        assert model.solve(solver="selnet") == bool(expected), lines
        best = min if formula.objective.minimize else max
        assert not expected or model.objective_value() == best(expected.values()), lines


def posted(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    formula = read_formula(tmp_path / name)
    encoder = Encoder(CnfSink([], formula.variables))
    cost = post(formula, encoder, Stop())
    encoder.flush(Options())
    return cost, encoder.sink


def test_only_a_longer_soft_clause_takes_a_variable(tmp_path):
    cost, sink = posted(tmp_path, "f.wcnf", "3 -1 0\n2 1 2 0\n0 1 -2 0\n5 0\n")
    assert (sink.pool.top, sink.clauses, cost.relaxed) == (3, [[1, 2, 3]], {3: [1, 2]})


def test_a_long_xor_takes_few_clauses(tmp_path):
    cost, sink = posted(tmp_path, "f.cnf", spelled("x", *range(1, 1001), 0))
    assert cost is None
    assert len(sink.clauses) < 4000
    instance = Instance(read_formula(tmp_path / "f.cnf"))
    assert instance.model.solve(solver="selnet")
    assert sum(x.value() for x in instance.variables.values()) % 2 == 1


def test_posting_can_be_stopped():
    formula, stop = read_formula(Path(__file__).parents[1] / "released" / "map1.wcnf"), Stop()
    stop.request()
    with pytest.raises(Stopped):
        post(formula, Encoder(CnfSink([], formula.variables)), stop)
