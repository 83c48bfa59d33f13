"""Runs the Python of the manual and of the README, and the examples."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
from conftest import ROOT

EXAMPLES = ROOT / "python" / "examples"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_a_page_runs_as_one_script(page):
    [case] = blocks("README.md", "toml")
    Path("bubble.toml").write_text(case)
    Path("page.py").write_text(script := "\n".join(blocks(page, "python")))
    assert "atwood.run" in script
    arguments = [sys.executable, "-W", "error::UserWarning", "page.py"]
    subprocess.run(arguments, check=True, env={**os.environ, "MPLBACKEND": "Agg"})


def test_the_notebook_shows_a_progress_bar_and_an_animation():
    notebook, shown = nbformat.read(EXAMPLES / "bubble.ipynb", as_version=4), []

    class Client(nbclient.NotebookClient):
        def process_message(self, message, *others):
            shown.extend(message["content"].get("data", {}).items())
            return super().process_message(message, *others)

    Client(notebook, timeout=600).execute()
    pages = [content for kind, content in shown if kind == "text/html"]
    assert any("<progress" in page for page in pages)
    assert any("data:image/gif;base64,R0lGOD" in page for page in pages)
    assert any(kind == "image/png" for kind, _ in shown)


def test_the_fit_finds_the_yield_stress():
    example = runpy.run_path(str(EXAMPLES / "fit_yield_stress.py"))
    found = example["fit"](example["measure"]([40, 12]), [40, 12])
    assert found == pytest.approx(example["TRUE_YIELD_STRESS"], rel=0.02)
