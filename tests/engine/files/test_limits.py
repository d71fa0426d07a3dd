"""Tests that every reader refuses what is too large, in a child process with 400 MB to spare."""

import json
import os
import re
import subprocess
import sys

import pytest

from tests.support.oversized import CLAIMS, SEEKING_READERS, STREAMING_READERS
from tests.support.paths import ROOT

MANUAL = (ROOT / "docs/files.md").read_text("utf-8")

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    """Runs the readers on oversized input in a child process, and returns each case's message."""
    command = [sys.executable, "-m", "tests.support.oversized", tmp_path_factory.mktemp("large")]
    # Each thread would reserve an arena of its own.
    environment = os.environ | {"MALLOC_ARENA_MAX": "1", "OPENBLAS_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output(command, cwd=ROOT, env=environment, timeout=300))


@pytest.mark.parametrize("kind", STREAMING_READERS | SEEKING_READERS)
def test_a_huge_file_and_a_pipe_are_refused_at_the_size_that_the_manual_states(answers, kind):
    stated = re.search(rf"^\| {kind} \| (\d+ [MG]B) \|", MANUAL, re.MULTILINE)[1]
    assert f"sparse {kind} is over {stated}" in answers[f"sparse {kind}"]
    refusal = f"is over {stated}" if kind in STREAMING_READERS else "is not a regular file"
    assert f"pipe {kind} {refusal}" in answers[f"pipe {kind}"]


@pytest.mark.parametrize("name", CLAIMS)
def test_a_file_that_would_grow_far_beyond_its_size_is_refused(answers, name):
    assert CLAIMS[name][2] in answers[name]
