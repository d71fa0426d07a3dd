"""Tests that every benchmark still imports and is in the manual, as most are too slow to run."""

import importlib
import re

import pytest

from tests.support.paths import ROOT
from tests.support.skipping import skip_if_optional

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8")
    for path in ROOT.glob("benchmarks/**/*.py")
    if path.stem != "__init__"
}
# Programs that a test or the soak starts on its JACK server.
PEERS = {"benchmarks.reliability.soak_peer", "benchmarks.shared.live.jack_peer"}


@pytest.mark.parametrize("name", sorted(set(SOURCES) - PEERS))
def test_it_imports(name):
    try:
        assert importlib.import_module(name).__doc__
    except ModuleNotFoundError as error:
        skip_if_optional(error)
        raise


def test_the_manual_gives_every_command():
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/**/*.md"))
    commands = {
        name.removesuffix(".__main__") for name, source in SOURCES.items() if '"__main__"' in source
    }
    assert commands - set(re.findall(r"python -m (benchmarks[\w.]*\w|benchmarks)", manual)) <= PEERS
