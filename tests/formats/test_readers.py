import bz2
import gzip
import lzma
import pickle
import random
import re
import tarfile
import warnings
from itertools import count, product

import cpmpy as cp
import pytest
from cpmpy.transformations.get_variables import get_variables_model
from helpers.truth import RELATIONS, brute_force

import cpmpy_selnet as sn
from cpmpy_selnet.formats import source
from cpmpy_selnet.formats.readers import read_formula
from cpmpy_selnet.support.stopping import Stop, Stopped

# Each says: x1 or not x2; two or more of x1, x2, x3. The objective is x1 + 2 x2 + 3 x3.
SAMPLES = {
    "opb": "* #variable= 3 #constraint= 2\n* café\nmin: +1 x1 +2 x2 +3 x3 ;\n"
    "+1 x1 +1 ~x2 >= 1 ;\n+1 x1 +1 x2 +1 x3 >= 2 ;\n",
    "knf": "c café\np knf 3 2\n1 -2 0\nk 2 1 2 3 0\n",
    "cnfp": "c café\np cnf+ 3 2\n1 -2 0\n1 2 3 >= 2\n",
    "cnf": "c café\np cnf 3 4\n1 -2 0\n1 2 0\n1 3 0\n2 3 0\n",
    "wcnf": "c café\np wcnf 3 5 9\n9 1 0\n9 2 3 0\n1 -1 0\n2 -2 0\n3 -3 0\n",
    "wbo": "* #variable= 3 #constraint= 5\n* café\nsoft: 7 ;\n+1 x1 x2 +1 x1 x3 >= 1 ;\n"
    "+1 x1 >= 1 ;\n[1] +1 ~x1 >= 1 ;\n[2] +1 x2 = 0 ;\n[3] -1 x1 x3 >= 0 ;\n",
    "xcnf": "c café\np cnf 3 3\nx1 2 -2 2 -2 0\n2 3 >= 1\nk 2 1 2 3 0\n",
}
COSTS = {(1, 1, 0): 3, (1, 0, 1): 4, (1, 1, 1): 6}
SAVED_AS = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "dos": lambda text: text.encode("cp437") + b"\x1a",
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs and blank lines": lambda text: text.replace(" ", "\t").replace("\n", " \n\n ").encode(),
    "pasted": lambda text: text.replace(" -", "\xa0\u2212").replace(">=", "\u200b≥").encode(),
    "windows dashes": lambda text: text.replace("-", "\u2013").encode("cp1252"),
    "no final newline": lambda text: text.rstrip().encode(),
    ".gz": lambda text: gzip.compress(text.encode("utf-16")),
    ".BZ2": lambda text: bz2.compress(text.encode()),
    ".xz": lambda text: lzma.compress(text.encode()),
    ".lzma": lambda text: lzma.compress(text.encode(), lzma.FORMAT_ALONE),
}


@pytest.fixture(params=[4, source.BLOCK], ids=["tiny blocks", "one block"])
def _any_blocks(request, monkeypatch):
    monkeypatch.setattr(source, "BLOCK", request.param)


@pytest.fixture
def read(tmp_path):
    def write_and_load(name, content, **keywords):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return sn.load(path, **keywords)

    return write_and_load


def meaning(model):
    variables = sorted(get_variables_model(model), key=str)
    return brute_force(model.constraints, variables, model.objective_)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("format", SAMPLES)
def test_files_as_people_save_them(read, format, way):
    content = SAVED_AS[way](SAMPLES[format])
    expected = COSTS if format in ("opb", "wbo", "wcnf") else dict.fromkeys(COSTS)
    assert meaning(read(f"f.{format.upper()}{way * (way[0] == '.')}", content)) == expected
    assert meaning(read("no_extension", content)) == expected
    assert meaning(read("wrong.opb", content, format=format)) == expected


@pytest.mark.parametrize("first", ["utf-8", "utf-8-sig", "latin-1"])
@pytest.mark.parametrize("second", ["utf-8", "latin-1"])
def test_names_keep_their_letters_in_a_file_that_two_editors_saved(read, first, second):
    content = "+1 é +1 è >= 1;\n".encode(first) + '+1 "à é" +1 é >= 2;\n'.encode(second)
    assert {x.name for x in get_variables_model(read("f.opb", content))} == {"é", "è", "à é"}


@pytest.mark.parametrize(
    "text",
    [
        "min: +1*x1 +2*x2 +3*x3;\n+1*x1 -1*x2 >= +0;\n+1*x1 +1*x2 +1*x3 >= +2;",
        "min: 1 x1 2 x2 3 x3; 1 x1 1 ~x2 >= 1; 1 x1 1 x2 1 x3 > 1;",
        "MIN: x1 + 2x2 + 3 * x3;\nx2 - x1 <= 0; * why not\nx1+x2+x3>=2;",
        "min: +1 a[1,2] +2 b_é +3 c-d;\nfirst: a[1,2] + ~b_é >= 1;\n@second +1 a[1,2]\n+1 b_é\n"
        "* in between\n+1 c-d\n>=\n2\n;",
        "min: +1 BV0 +2 and +3 sum; +1 BV0 = 1; +1 and +1 sum != 0; >= 0;",
    ],
)
def test_opb_dialects(read, text):
    model = read("f.opb", text)
    assert meaning(model) == COSTS
    assert model.solve(solver="selnet")
    assert model.objective_value() == 3


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("_any_blocks")
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("f.opb", SAMPLES["opb"].replace(";", "")),
        ("f.wbo", SAMPLES["wbo"].replace(";", "")),
        ("f", "min: x1 + 2 x2 + 3 x3\nx1 - x2\n>= 0\n+1 x1\n* note\n+1 x2\n+1 x3 >=\n2\n"),
        ("f.opb", "min: x1\n+ 2 x2 + 3 x3;\nx1\n- x2 >= 0\n~x2 ==>\nx3 >= 1;\nx1 >= 1\n"),
        ("f.opb", "+1 x1 >= 1\n+1 x2 +1 x3 >= 1\nmin: +1 x1 +2 x2 +3 x3\n"),
    ],
)
def test_opb_without_semicolons(read, name, text):
    assert meaning(read(name, text)) == COSTS


def test_a_last_line_that_nothing_ends_gets_a_warning(read):
    with pytest.warns(UserWarning, match="is the file cut"):
        assert meaning(read("f.opb", "+1 a >= 1\n+1 b >= 1")) == {(1, 1): None}


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("terms", ["3 +1 x1", "+1 x1 +3", "+5 +1 x1 -2", "x1 + 3"])
def test_a_constant_in_the_objective(read, sense, terms):
    assert meaning(read("f.opb", f"{sense}: {terms} ;")) == {(0,): 3, (1,): 4}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("relation", RELATIONS)
@pytest.mark.parametrize(
    ("left", "holds"),
    [
        ("~x3 ==>", lambda x1, x3, row: x3 or row),
        ("x1 ~x3 ==>", lambda x1, x3, row: not x1 or x3 or row),
        ("@label x3 <==", lambda x1, x3, row: x3 or not row),
        ("~x3 <==>", lambda x1, x3, row: x3 != row),
    ],
)
def test_reifications(read, relation, left, holds):
    for bound in range(-4, 5):
        text = f"* #constraint= 1\n{left} +2 x1 -3 x2 +1 x1 x2 +1 {relation} {bound} ;"
        assert set(meaning(read("f.opb", text))) == {
            (x1, x2, x3)
            for x1, x2, x3 in product((0, 1), repeat=3)
            if holds(x1, x3, RELATIONS[relation](2 * x1 - 3 * x2 + x1 * x2 + 1, bound))
        }


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("_any_blocks")
@pytest.mark.parametrize("format", ["cnf", "knf", "cnfp", "wcnf", "xcnf"])
@pytest.mark.parametrize("comment", [" c 1 note; 0", "\tC"])
def test_trailing_comments(read, format, comment):
    text = SAMPLES[format].replace("\n", f"{comment}\n")
    assert meaning(read("f", text)) == meaning(read("f", SAMPLES[format]))


@pytest.mark.parametrize("weight", [2**62, 2**63 + 1, 2**70 + 1])
def test_huge_weights_are_exact(read, weight):
    soft = "".join(f"h {x} 0\n{weight} -{x} 0\n" for x in (1, 2, 3))
    row = f"h w {weight}*1 {weight}*2 {weight}*3 > {3 * weight - 1}\n"
    model = pickle.loads(pickle.dumps(read("f.wcnf", soft + row)))
    assert model.objective_value() is None
    assert model.solve(solver="selnet")
    assert model.objective_value() == model.objective_.value() == 3 * weight
    assert all(constraint.value() for constraint in model.constraints)


def test_an_integer_with_huge_weights_is_exact(read):
    integer = f'c int "n" 1 {2**63 + 1} 1 {2**62}*1 {2**62}*2'
    model = read("f.cnf", f"c cpmpy_selnet map 1\n{integer}\np cnf 2 2\n1 0\n2 0\n")
    assert model.solve(solver="selnet")
    assert [side.value() for side in model.constraints[-1].args] == [2**63 + 1] * 2


@pytest.mark.filterwarnings("ignore:.*the header declares")
@pytest.mark.parametrize(
    ("name", "text", "solutions"),
    [
        ("f.cnf", "p cnf 4 1\n1 -3 0\n", 12),
        ("f.cnf", "p cnf 3 0\n", 8),
        ("f.knf", "p knf 4 1\nk 1 1 -3 0\n", 12),
        ("f.cnfp", "p cnf+ 4 1\n1 -3 >= 1\n", 12),
        ("f.xcnf", "p cnf 4 1\nx1 -3 0\n", 8),
        ("f.wcnf", "p wcnf 4 2 9\n9 1 -3 0\n1 -1 0\n", 4),
        ("f.wcnf", "p cnf 4 1\n1 -3 0\n", 12),
        ("f.opb", "* #variable= 4\n+1 x1 +1 ~x3 >= 1 ;", 12),
        ("f.cnf", "1 -3 0\n", 3),
        ("f.cnf", "p cnf 2 1\n1 -3 0\n", 3),
        ("f.cnf", 'c cpmpy_selnet map 1\nc bool "a" 2\np cnf 4 1\n1 -3 0\n', 6),
    ],
)
def test_declared_variables_are_the_models(read, name, text, solutions):
    assert read(name, text).solveAll(solver="selnet") == solutions


@pytest.mark.parametrize(("declared", "variables"), [(6, 6), (7, 1)])
def test_both_formats_have_the_same_limit_on_unused_variables(
    read, monkeypatch, declared, variables
):
    monkeypatch.setattr("cpmpy_selnet.formats.dimacs.MAX_UNUSED", 5)
    monkeypatch.setattr("cpmpy_selnet.formats.opb.names.MAX_UNUSED", 5)
    files = {"f.cnf": f"p cnf {declared} 1\n2 0\n", "f.opb": f"* #variable= {declared}\nx2 >= 1;"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sizes = [len(get_variables_model(read(*file))) for file in files.items()]
    assert sizes == [variables] * 2


@pytest.mark.usefixtures("_any_blocks")
@pytest.mark.parametrize("name", ["f.opb", "f.wbo", "f.lp"])
@pytest.mark.parametrize(
    "text",
    [
        "/* cost */\nmax: 1 a + 1 b;\nc1: 1 a + 1 b <= 1;\nint a, b;\n",
        "max: 1.5 a + b;\nc1: a + b <= 1;\nbin a,b;\n",
        "max: a + b; // cost\nc1: a + b <= 1;\n",
        "Maximize\n obj: a + b\nSubject To\n c1: a + b <= 1\nBinary\n a b\nEnd\n",
        "\\ Problem: p\nmin a + b\nst c1: a + b >= 1\nend\n",
    ],
)
def test_the_lp_format_is_refused_by_name(read, name, text):
    with pytest.raises(sn.FormatError, match=rf"{name}: .*looks like the LP format.*not OPB"):
        read(name, text)


def test_opb_that_has_the_words_of_lp_is_still_read(read):
    assert meaning(read("f.opb", "* int a;\n+1\nst\n+1 int >= 2;")) == {(1, 1): None}


def test_too_many_unused_variables_are_not_in_the_model(read):
    assert meaning(read("f.cnf", "p cnf 19999999 1\n-19999998 0\n")) == {(0,): None}


def test_opb_max(read):
    model = read("f.opb", SAMPLES["opb"].replace("min:", "max:"))
    assert model.solve(solver="selnet")
    assert model.objective_value() == 6


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("_any_blocks")
@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("f.wcnf", "h 1 0\nh 2 3 0\n1 -1 0\n2 -2 0\n3 -3 0\n", COSTS),
        (
            "f.wcnf",
            "p wcnf 2 3\n5 1 2 0\n7 -1 0\n2 0\n",
            {(0, 0): 7, (0, 1): 2, (1, 0): 9, (1, 1): 9},
        ),
        ("f.wcnf", "h 1 0\n", {(1,): 0}),
        ("f.cnf", "p cnf 2 2\n1\n2 0 -1 0\n%\n0\n", {(0, 1): None}),
        ("f.cnf", "p cnf 1 2\n1 0\n0\n", {}),
        ("f.cnf", "p cnf+ 2 2\nw 2*1 3*-2 <= 2 0\n1 2 < 2\n", {(0, 1): None}),
        ("f.knf", "p knf 2 2\nk 0 1 0\nk 3 1 1 -2 0\n", {(1, 0): None}),
        ("f.cnf", "p cnf 2 2\n1 2 <= 1\n0\n", {}),
        ("f.cnf", "p cnf 2 2\nx1 2 0\n1 0\n", {(1, 0): None}),
        ("f.cnf", "p cnf 2 2\nX -1 2 0\nx-2 0\n", {(0, 0): None}),
        ("f.cnf", "p cnf 3 2\nk 2 1 2 3 0\n1 2<=1\n", {(0, 1, 1): None, (1, 0, 1): None}),
        ("f.wcnf", f"p wcnf 1 1 {2**70}\n999999999 1 0\n", {(0,): 10**9 - 1, (1,): 0}),
        ("f.wcnf", f"{2**32} 1 0\n{10**18 - 1} -1 0\n", {(0,): 2**32, (1,): 10**18 - 1}),
        ("f.wcnf", "c nothing\n", {(): 0}),
        ("f.wcnf", "p cnf 2 3\n1 0\n-1 2 0\n-2 0\n", {(0, 0): 1, (0, 1): 2, (1, 0): 1, (1, 1): 1}),
        ("f.wcnf", "p wcnf+ 2 3 9\n9 1 2 = 1\n0 1 0\n4 2 0\n", {(0, 1): 0, (1, 0): 4}),
        ("f.wcnf", f"p wcnf 1 2 {2**64}\n{2**64} 1 0\n{2**64 - 1} -1 0\n", {(1,): 2**64 - 1}),
        ("f.opb", "+1 x1 x2 +1 x3 >= 2 ;", {(1, 1, 1): None}),
        ("f.opb", "min: -3*a*~b +1 a b; a >= 1;", {(1, 0): -3, (1, 1): 1}),
        ("f.opb", "* #variable= 2 #constraint= 1\n+1 x2 >= 1 ;", {(0, 1): None, (1, 1): None}),
        ("f.wbo", "soft: 6 ;\n[2] +1 x1 >= 1 ;\n+1 ~x1 >= 1 ;", {(0,): 2}),
        ("f.wbo", "soft: 2 ;\n[2] +1 x1 >= 1 ;\n+1 ~x1 >= 1 ;", {}),
        ("f.opb", "soft: ;\n[ 2 ] a >= 1; [5] >= 1;", {(0,): 7, (1,): 5}),
    ],
)
def test_dialects(read, name, text, expected):
    model = read(name, text)
    assert meaning(model) == expected
    assert model.solve(solver="selnet") == bool(expected)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("f.cnf", "p cnf 1 1\n1 2 0\n"),
        ("f.knf", "p knf 2 9\n1 2 0\n"),
        ("f.opb", "* #variable= 2 #constraint= 3\n+1 x1 +1 x2 >= 1;"),
    ],
)
def test_a_header_that_is_off_gets_a_warning(read, name, text):
    with pytest.warns(UserWarning, match="the header declares") as caught:
        assert len(meaning(read(name, text))) == 3
    assert caught[0].filename == __file__


@pytest.mark.parametrize("last", ["-1 -2", "k 1 -1 -2", "x1 2"])
def test_the_last_zero_may_lack_if_the_count_agrees(read, last):
    with pytest.warns(UserWarning, match="no closing 0"):
        assert set(meaning(read("f.cnf", f"p cnf 2 2\n1 2 0\n{last}"))) == {(0, 1), (1, 0)}


@pytest.mark.parametrize("header", ["", "p cnf 1 3\n"])
def test_all_soft_cnf(read, header):
    model = read("f.cnf", header + "1 0\n1 0\n-1 0\n", format="maxsat")
    assert meaning(model) == {(0,): 2, (1,): 1}


def test_loaded_expressions_are_those_of_the_constructors(read):
    x1, x2 = cp.boolvar(name="x1"), cp.boolvar(name="x2")
    clause, row = read("f.cnf", "1 -2 0\nw 2*1 3*2 >= 1\n").constraints
    pairs = [(clause.args[0], x1), (clause.args[1], ~x2), (clause, x1 | ~x2)]
    for loaded, built in [*pairs, (row.args[0], 2 * x1 + 3 * x2)]:
        assert (type(loaded), repr(vars(loaded))) == (type(built), repr(vars(built)))


@pytest.mark.parametrize(
    ("name", "text"),
    [("f.cnf", "1 -2 0 " * 10**5), ("f.cnf", "1 " * 10**6 + "0"), ("f.opb", "a >= 1;" * 10**5)],
    ids=["one line", "one clause", "opb"],
)
def test_reading_can_be_stopped_inside_a_line(tmp_path, name, text):
    stop, looks = Stop(), count()
    (due := Stop()).request()
    stop.check = lambda: next(looks) < 20 or due.check()
    (tmp_path / name).write_text(text)
    with pytest.raises(Stopped):
        read_formula(tmp_path / name, stop=stop)


@pytest.mark.usefixtures("_any_blocks")
@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("f.opb", "+1 a >= 1;\na b >= 1;", r":2: 'b' follows a variable: put '\+'"),
        ("f.opb", "+1 a >= 1;\n+1 a\n+1 b >= 1", ":2: the file ends before"),
        ("f.opb", "+1 a >= 1 +1 b >= 1;", ":1: expected ';'"),
        ("f.opb", "+1 a >= 1\n+1 a\n+1 b\n", ":2: the file ends inside"),
        ("f.opb", "+1 a >= 1\n+1 a >=\n", ":2: the file ends inside"),
        ("f.opb", "+1 a >= 1;\nmin: +1 a\n", ":2: the file ends before"),
        ("f.opb", "min: +1 a\n+1 b\n+1 c >= 1\n", ":2: this line may belong to the objective"),
        ("f.opb", "min: +1 a +\n+1 c >= 1\n", ":1: expected a variable, found the end of"),
        ("f.opb", "a b <== +1 c >= 1;", ":1: '<==' takes just one literal"),
        ("f.opb", "+2 a ==> +1 c >= 1;", ":1: expected a variable"),
        ("f.opb", "==> +1 c >= 1;", ":1: expected a variable"),
        ("f.cnf", "1 0\n1 c3 0\n", ":2: expected an integer as a literal, found 'c3'"),
        ("f.cnf", f"1 0\n{10**30} 0\n", ":2: .*past the limit"),
        ("f.opb", "+1.5 a >= 1;", ":1: expected an integer as a coefficient"),
        ("f.opb", "+1 a +2 000 b >= 1;", ":1: expected a variable"),
        ("f.opb", "+1 a => 1;", ":1: expected a relation"),
        ("f.opb", "a-b >= 0;", ":1: 'a-b' could be one name or a difference"),
        ("f.opb", "+1 a >= 0;\n+2 a-b >= 0;", ":2: 'a-b' could be"),
        ("f.opb", "min: a;\nmin: b;", ":2: .*second objective"),
        ("f.opb", "soft: 3;\nmin: a;", ": .*soft constraints and an objective"),
        ("f.wbo", "soft: 3;\n[-1] a >= 1;", ":2: the cost -1 is negative"),
        ("f.wbo", "soft: 3;\n[1 a >= 1;", ":2: expected ']'"),
        ("f.opb", "* #variable= 9000000000 #constraint= 1\n", ":1: .*past the limit"),
        ("f.opb", "", ": the file has no"),
        ("f.cnf", "p cnf 3000000000 1\n1 0\n", ":1: .*past the limit"),
        ("f.cnf", "p cnf 2 3\n1 0\n2\n-1", ":3: the file ends inside"),
        ("f.cnf", "p cnf 2 1\n1 1_0 0\n", ":2: expected an integer as a literal, found '1_0'"),
        ("f.cnf", "p cnf 2 1\nh 1 2 0\n", ":2: expected an integer.*give format wcnf"),
        ("f.cnf", "1 0\nc\n\n1 - 2 0\n", ":4: expected an integer as a literal, found '-'"),
        ("f.cnf", "1 0\n1 2-1 0\n", ":2: expected an integer as a literal, found '2-1'"),
        ("f.cnf", "1 0\n-30000000 0\n", ":2: .*past the limit"),
        ("f.cnf", "My formula\np cnf 1 1\n1 0\n", ":1: .*found 'My'; start a comment with 'c'"),
        ("f.cnf", "1 2 0 <= 1\n", ":1: '<=' has no literals"),
        ("f.opb", "+1 a * the first\n>= 1;", ":1: 'first' follows a variable"),
        ("f.wcnf", "\n", ": the file has no header"),
        ("f.cnf", "c nothing\n", ": the file has no header"),
        ("f.cnf", b"PK\3\4", ": this is a zip archive; unpack it"),
        ("f.cnf", "1 0\np cnf 1 1\n", ":2: a header may stand only once"),
        ("f.cnfp", "p cnf+ 2 1\n1 2 <=\n", ":2: the file ends inside"),
        ("f.wcnf", "h 1 0\n3 1 2 <= 1\n", ":2: only a clause can be soft"),
        ("f.wcnf", "h 1 2\nh 3 0\n", ":2: expected an integer as a literal, found 'h'"),
        ("f.wcnf", "0.5 1 0\n", ":1: expected an integer as a weight"),
        ("f.wcnf", "-2 1 0\n", ":1: the weight -2 is negative"),
        (
            "f.cnf.gz",
            gzip.compress(b"p cnf 1 1\n1 0\n", mtime=0)[:-9],
            ": the compressed data is cut",
        ),
        ("f.wcnf", "h 1 0\n2.000 1 0\n", ":2: .*may have a fraction or thousands"),
        ("f.wcnf", "1e-999999999 1 0\n", ":1: .*scale the numbers"),
        ("f.wcnf", "1e999999999 1 0\n", ":1: a weight is past the limit of 1,000 digits"),
        ("f.wcnf", "h 1.0 0\n", ":1: expected an integer as a literal"),
        ("f.opb", "2e1 + 3e2 >= 1;", ":1: '2e1' could be a number, or a coefficient and a"),
        ("f.opb", '+1 "say "no" now" >= 1;', ":1: expected a variable"),
        ("f.opb", '+1 "12" pipe" >= 1;', ":1: expected"),
        ("f.cnf", "1 2 0\n".encode("utf-16")[:-1], ": the file is cut, or is not the utf-16"),
        ("f.txt", "1 2 0\n", ": cannot tell the format"),
    ],
)
def test_errors_name_file_line_and_cause(read, name, content, message):
    with pytest.raises(sn.FormatError, match=re.escape(name) + message):
        read(name, content)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("word", "value"),
    [("2.0", 2), ("2.", 2), ("2.000000", 2), ("1e3", 1000), ("1.5E+1", 15), ("1e+23", 10**23)],
)
def test_whole_numbers_that_are_written_as_floats(read, word, value):
    cost = {(0,): value, (1,): 0}
    assert meaning(read("f.wcnf", f"{word} 1 0\n")) == cost
    assert meaning(read("f.wcnf", f"p wcnf 1 2 {word}\n{word} 1 0\n1.0 -1 0\n")) == {(1,): 1}
    assert meaning(read("f.wbo", f"soft: 1e30;\n[{word}] +1.0 a >= 1.0 ;")) == cost
    for objective in f"+{word} ~a ;", f"{word} ~a + 0.0;":
        assert meaning(read("f.opb", f"min: {objective}")) == cost
    for name, row in [
        ("f.opb", f"+{word} a +1 b = {word} ;"),
        ("f.opb", f"b + {word} a={word};"),
        ("f.cnf", f"w {word}*1 1*2 = {word}\n"),
        ("f.knf", "k 2.0 1 -2 0\n"),
    ]:
        assert meaning(read(name, row)) == {(1, 0): None}


@pytest.mark.usefixtures("_any_blocks")
@pytest.mark.filterwarnings("ignore:.*the header declares")
@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("f.wcnf", "h 1 0 2 0\n3 -1 0\n", 1),
        ("f.wcnf", "c 0 1\n0 1 2 0\nh 0 1 0\n", 3),
        ("f.wcnf", "p wcnf 2 2 9\n9 1 2 0\n3 -0 1 0\n", 3),
        ("f.cnf", "1 2 0\n\n0 -1 0\n", 3),
        ("f.cnf", "1 2 0\n1\t0\t0\n", 2),
        ("f.knf", "k 0 1 2 0\nk 1 1 0 2 0\n", 2),
        ("f.cnfp", "1 2 >= 0 0\n0 1 2 <= 1\n", 2),
    ],
)
def test_variables_that_are_numbered_from_zero_get_a_warning(read, name, text, line):
    with pytest.warns(UserWarning, match=f"{name}:{line}: .*number them from 1"):
        read(name, text)


@pytest.mark.filterwarnings("error")
def test_a_header_bears_out_several_clauses_on_one_line(read):
    assert meaning(read("f.cnf", "p cnf 2 2\n1 0 -2 0\n")) == {(1, 0): None}


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("_any_blocks")
@pytest.mark.parametrize("statement", ['+1 "{}" +1 ~"b" >= 2 ;', '"{}"+~"b">=2; * a "remark"'])
@pytest.mark.parametrize(
    "name",
    ["early shift", "y[0,1]", "a; * b", "BV[z >= 3]", "a-b", "50%20", "z\u2265\xa03", "min:"],
)
def test_names_in_quotes(read, statement, name):
    model = read("f.opb", statement.format(name) + "\n+1 ~b >= 1 ;")
    assert model.solveAll(solver="selnet") == 1
    assert {x.name: x.value() for x in get_variables_model(model)} == {name: True, "b": False}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("f.opb", "+{} a >= 1 ;"),
        ("f.opb", "+1 a >= -{} ;"),
        ("f.wbo", "[{}] +1 a >= 1 ;"),
        ("f.wcnf", "{} 1 0"),
        ("f.wcnf", "p wcnf 1 0 {}"),
        ("f.cnf", "w {}*1 >= 1"),
    ],
)
def test_the_limit_on_digits_is_named(read, name, text):
    read(name, text.format("9" * 1000))
    with pytest.raises(sn.FormatError, match=r":1: .* is past the limit of 1,000 digits"):
        read(name, text.format("9" * 1001))


def test_a_tar_archive_is_refused_by_name(read, tmp_path):
    read("f.cnf", SAMPLES["cnf"])
    with tarfile.open(tmp_path / "all.tar.gz", "w:gz") as archive:
        archive.add(tmp_path / "f.cnf")
    with pytest.raises(sn.FormatError, match="this is a tar archive"):
        sn.load(tmp_path / "all.tar.gz")


def test_a_file_that_unpacks_too_far(read):
    with pytest.raises(sn.FormatError, match="limit of 100,000 bytes"):
        read("f.cnf.xz", lzma.compress(b"\n" * 10**7), max_bytes=100_000)


@pytest.mark.parametrize("format", SAMPLES)
def test_a_cut_file_is_never_taken_silently(read, format):
    text = SAMPLES[format].rstrip()
    first_constraint = text.index("\n", text.index("#constraint" if text[0] == "*" else "p "))
    for end in range(first_constraint, len(text)):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            with pytest.raises((sn.FormatError, UserWarning)):
                read(f"f.{format}", text[:end])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.usefixtures("_any_blocks")
@pytest.mark.parametrize("format", SAMPLES)
def test_damaged_files_give_a_format_error_or_a_model_that_solves(read, format):
    rng, refused = random.Random(format), 0
    for _ in range(200):
        data = bytearray(rng.choice(list(SAVED_AS.values()))(SAMPLES[format]))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data) + 1)
            junk = rng.choices(b"0123456789 \n-+*~;:<>=[]xkhwpc@\0\xff", k=rng.randint(0, 2))
            data[at : at + rng.randint(0, 3)] = junk
        try:
            model = read(f"f.{format}", bytes(data))
        except sn.FormatError:
            refused += 1
        else:
            is_small = len(get_variables_model(model)) < 10  # damage can make a header declare many
            expected = bool(meaning(model)) if is_small else model.solve(solver="ortools")
            assert model.solve(solver="selnet") == expected
    assert 30 < refused < 195
