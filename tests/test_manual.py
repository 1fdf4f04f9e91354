"""The code and the commands in the README and in the manual do what the text says."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

from cpmpy_selnet.cli import main

ROOT = Path(__file__).parent.parent
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(name, language):
    text = PAGES[name].read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def prose(page):
    """The page without its blocks of code, in which brackets make no link and ``#`` no heading."""
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


@pytest.fixture(autouse=True)
def scratch_checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "docs" / "images").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "python")])
def test_python(name):
    code = blocks(name, "python")
    assert all(block.startswith(">>> ") for block in code)
    session = doctest.DocTestParser().get_doctest("\n".join(code), {}, name, name, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session).failed == 0


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "console")])
def test_commands(name, capsys):
    for step in "".join(blocks(name, "console")).split("$ cpmpy-selnet ")[1:]:
        command, _, shown = step.partition("\n")
        assert main(shlex.split(command)) in (0, 10, 20, 30)
        pattern = ".*".join(map(re.escape, shown.replace("...\n", "...").split("...")))
        assert re.match(pattern, capsys.readouterr().out, re.DOTALL), command


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def figures(text):
    """The numbers in a text, apart from those in names, code and links."""
    text = re.sub(r"`[^`]*`|\]\([^)]*\)", " ", text)
    return set(re.findall(r"(?<![\w.])\d+(?:[,.]\d+)*(?!\w)", text))


def test_the_readmes_figures_are_those_of_the_benchmarks():
    """A row of a table has to come from one row there, and a sentence from one paragraph."""
    benchmarks, readme = prose(PAGES["benchmarks.md"]), prose(PAGES["README.md"])
    rows = re.findall(r"^\|.*", benchmarks, re.MULTILINE)
    paragraphs = [text for text in benchmarks.split("\n\n") if not text.startswith("|")]
    sources = [figures(text) for text in rows + paragraphs]
    sections = re.findall(r"^## (?:Start from|The race|Clauses).*?(?=^## )", readme, re.M | re.S)
    claims = [claim for text in sections for claim in re.split(r"\n|(?<=\.) ", text)]
    assert sum(claim.startswith("|") and bool(figures(claim)) for claim in claims) > 12
    for claim in claims:
        assert any(figures(claim) <= source for source in sources), claim
