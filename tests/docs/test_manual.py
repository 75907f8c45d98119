"""The manual's examples run, its links lead somewhere, and its reference matches the code."""

import doctest
import inspect
import re
import shlex
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

from studies.cli import main
from studies.config.study import Study
from studies.config.validation import validate
from tests.docs import study_reference
from tests.studies.checks import skip_cross_check

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PACKAGES = ("cosim", "networks", "households", "markets", "studies")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda p: p.name
    )


@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)


@pages_with("toml")
def test_study_file_examples_are_valid(page):
    for block in blocks(page, "toml"):
        tables = tomllib.loads(block)
        validate(Study, tables | {"feeder": {"source": "11-bus"} | tables.get("feeder", {})})


def test_the_tutorial_runs_from_top_to_bottom(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tutorial = ROOT / "docs" / "tutorial.md"
    Path("street.toml").write_text(blocks(tutorial, "toml")[0], encoding="utf-8")
    for line in "".join(blocks(tutorial, "sh")).splitlines():
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line, comments=True)[1:])
        assert not stop.value.code, line
    assert len(list(tmp_path.glob("*/report.html"))) == 3


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_study_file_reference_matches_the_schema():
    written = study_reference.PAGE.read_text(encoding="utf-8")
    assert written == study_reference.page(), "run: python -m tests.docs.study_reference"


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_imports_and_is_in_the_manual(package):
    module, manual = import_module(package), (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in module.__all__:
        assert getattr(module, name) is not None and re.search(rf"`{name}\b", manual), name
    assert set(module.__all__) <= set(dir(module))


PUBLIC = [(package, name) for package in PACKAGES for name in import_module(package).__all__]


@pytest.mark.parametrize(("package", "name"), PUBLIC)
def test_the_examples_of_every_public_name_run(package, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skip_cross_check(monkeypatch)
    public = getattr(import_module(package), name)
    if inspect.isfunction(public):
        assert ">>>" in public.__doc__
        assert [given for given in inspect.signature(public).parameters if given not in public.__doc__] == []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(public, name):
        assert runner.run(example).failed == 0
