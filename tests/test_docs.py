"""The manual's examples and the vignettes run, and the generated pages are current."""

import inspect
import os
import re
import subprocess
import sys

import pytest

import tensorts
import tensorts_compat
from tests.helpers import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
NEEDS_R = "# Needs R and tensorTS."


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def example_cases():
    for page in PAGES:
        blocks = examples(page)
        plain = [block for block in blocks if NEEDS_R not in block]
        if plain:
            yield pytest.param(plain, id=page.name)
        if plain != blocks:
            yield pytest.param(blocks, id=f"{page.name} with R", marks=pytest.mark.live)


@pytest.mark.slow
@pytest.mark.parametrize("blocks", list(example_cases()))
def test_the_examples_run_without_a_warning(blocks, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in blocks:
        exec(block, namespace)
    assert "ts" in namespace


@pytest.mark.parametrize(
    "page", [*PAGES, *sorted(ROOT.glob("vignettes/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(
        r"\]\((?!https?:)([^)#\s]+)", re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_lists_every_public_name_once():
    text = "".join(page.read_text() for page in ROOT.glob("docs/reference/*.md"))
    public = [f"{m.__name__}.{name}" for m in (tensorts, tensorts_compat) for name in m.__all__]
    assert sorted(re.findall(r"^::: (\S+)", text, flags=re.MULTILINE)) == sorted(public)


@pytest.mark.parametrize(
    "name", [n for n in tensorts.__all__ if inspect.isfunction(getattr(tensorts, n))]
)
def test_a_public_function_documents_its_arguments_and_has_an_example(name):
    function = getattr(tensorts, name)
    heads = re.findall(r"^(\S.*?)(?: : .*)?$", inspect.getdoc(function), flags=re.MULTILINE)
    documented = {word.strip("*") for head in heads for word in head.split(", ")}
    assert set(inspect.signature(function).parameters) <= documented
    assert ">>> " in function.__doc__


@pytest.mark.parametrize("name", ["jss", "flights", "weather", "fama_french", "lrtar"])
def test_a_vignettes_page_shows_its_script(name):
    cells = re.split(r"^# %%", (ROOT / f"vignettes/{name}.py").read_text(), flags=re.MULTILINE)
    code = [cell.strip() for cell in cells[1:] if not cell.startswith(" [markdown]")]
    assert [block.strip() for block in examples(ROOT / f"vignettes/{name}.md")] == code


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "printed", "figures"),
    [
        ("jss", ["1.953805", "66.67", "0.01965", "0.0926827"], 6),
        ("flights", ["Pixel-AR"], 1),
        ("weather", ["Seasons of 24 and 168", "Diebold-Mariano test"], 2),
    ],
)
def test_a_vignette_runs(name, printed, figures, tmp_path):
    script = tmp_path / "vignette.py"
    # The weather's whole backtest takes minutes, so here it has 30 origins for its 300.
    script.write_text((ROOT / f"vignettes/{name}.py").read_text().replace("- 305,", "- 35,"))
    command = [sys.executable, "-W", "error::UserWarning", script, tmp_path]
    output = subprocess.check_output(command, text=True, env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert [text for text in printed if text not in output] == []
    assert len(list(tmp_path.glob("*.png"))) == figures
