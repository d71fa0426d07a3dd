"""Blocks marked `python` in the manual are run. Those marked `py` need a sound device."""

import re
from pathlib import Path

import pytest

import treadle
from tests.support import reference

ROOT = Path(__file__).parent.parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = [
    pytest.param(code, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S))
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_an_example_runs_and_its_patch_sounds(tmp_path, monkeypatch, code):
    from tests.support.everything import mics

    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code, names)
    assert treadle.render(names["build"], input=mics(), seconds=2).headphones.any()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_plugin_reference_is_current():
    assert reference.PAGE.read_text("utf-8") == reference.text(), reference.__doc__
