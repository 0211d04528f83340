"""The examples in the manual work."""

import re

import pytest

import qlc
from support.cases import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    found = [
        (page, text) for page in PAGES for text in re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text("utf-8"))
    ]
    return pytest.mark.parametrize("text", [pytest.param(text, id=page.name) for page, text in found])


@blocks("ml")
def test_programs_check(text):
    assert qlc.check(text)


@blocks("python")
def test_scripts_run(text, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert "assert" in text
    exec(text, {})


@pytest.mark.parametrize("command", re.findall(r"(?m)^qlc (\w+ examples/.*?) *(?:#.*)?$", PAGES[0].read_text("utf-8")))
def test_the_commands_of_the_readme_succeed(command, cli):
    assert cli(*[ROOT / word if word.startswith("examples/") else word for word in command.split()])[0] == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)(?:#.*?)?\)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
