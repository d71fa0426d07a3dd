"""Runs the property-based tests of properties/ on a few seeds. docs/reliability.md says how to run
more."""

import json
import re

import pytest

from tests.support.examples.hosting import UNAVAILABLE
from tests.support.forbidden_calls import run_watched
from treadle.catalogue import plugin_classes

PLANTED = """
import json, sys
from tests.native.properties.checks import faults
from tests.native.properties.planted import Planted
from tests.native.properties.trial import Trial
cases = json.loads(sys.argv[1])
print(json.dumps([faults(Trial(Planted(symbol), seed)) for symbol, seed, _ in cases]))
"""
# Each case is a plugin of planted.c, a seed, and a pattern that the faults found must match.
CASES = [
    *(("sound", seed, "^$") for seed in (0, 1, 3)),
    ("not_finite", 0, "gave NaN"),
    ("block_dependent", 0, "depends on"),
    ("allocating", 0, "allocated"),
    ("endless", 1, "is still at"),
    ("signed_counter", 1, "depends on"),
    ("unsigned_counter", 3, "depends on"),
]


@pytest.mark.slow
def test_every_plugin_passes_its_trials(tmp_path):
    run = run_watched(tmp_path, "-m", "tests.native.properties")
    assert run.returncode == 0, run.stdout
    tried = set(re.findall(r"^\w+(?=:)", run.stdout, re.MULTILINE))
    assert tried >= {plugin.__name__ for plugin in plugin_classes() if not UNAVAILABLE.get(plugin)}


@pytest.mark.slow
def test_each_kind_of_fault_is_caught(tmp_path):
    found = json.loads(run_watched(tmp_path, "-c", PLANTED, json.dumps(CASES)).stdout)
    for (symbol, _, expected), faults in zip(CASES, found, strict=True):
        assert re.search(expected, "".join(faults)), symbol
