"""Tests what a plain run of the tests skips, and that `--all` lets nothing be skipped."""

import os
import re
import subprocess
import sys
import tomllib

import pytest

from tests.support.paths import ROOT
from tests.support.skipping import EXTRAS

FILES = {
    "conftest.py": """
from tests.support import skipping
skipping.EXTRAS.update(absent="extra", json="extra")
""",
    "test_imports_absent.py": "import absent.inner",
    "test_skipped_whole.py": "import pytest; pytest.skip('no part', allow_module_level=True)",
    "test_cases.py": """
import pytest

@pytest.fixture
def part(): pytest.skip("no part")

@pytest.mark.needs("json")
def test_quick(): assert True
@pytest.mark.slow
def test_slow(): assert True
@pytest.mark.slow(after=1)
@pytest.mark.parametrize("case", range(3))
def test_partly_slow(case): assert case < 3
@pytest.mark.needs("absent")
def test_needs(): import absent
@pytest.mark.skipif(True, reason="no part")
def test_marked(): assert False
def test_fixture(part): assert False
def test_body(): pytest.skip("no part")
""",
}


def run_pytest(folder, files, *options):
    """Runs pytest with the plugin on these files. Returns its exit status, output and counts."""
    for name, text in files.items():
        (folder / name).write_text(text)
    plugin = ["-p", "tests.support.skipping", "--continue-on-collection-errors"]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-q", "--color=no", *plugin, *options]
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    counts = re.findall(r"(\d+) (passed|failed|skipped|error)", run.stdout.splitlines()[-1])
    return run.returncode, run.stdout, {outcome: int(count) for count, outcome in counts}


def test_a_plain_run_skips_and_says_how_to_run_the_rest(tmp_path):
    status, output, counts = run_pytest(tmp_path, FILES)
    assert (status, counts) == (0, {"passed": 2, "skipped": 9})
    assert "3 slow: `scripts/test --all`" in output
    assert "2 needs absent: `scripts/setup extra`" in output


def test_slow_tests_can_be_run_without_failing_on_a_skip(tmp_path):
    status, _, counts = run_pytest(tmp_path, FILES, "--slow")
    assert (status, counts) == (0, {"passed": 5, "skipped": 6})


def test_all_runs_the_slow_tests_and_fails_on_every_kind_of_skip(tmp_path):
    status, output, counts = run_pytest(tmp_path, FILES, "--all")
    assert (status, counts) == (1, {"passed": 5, "failed": 1, "error": 5})
    assert "--all allows no skip: needs absent" in output


def test_a_missing_module_that_is_not_optional_is_an_error(tmp_path):
    status, _, counts = run_pytest(tmp_path, {"test_typo.py": "import treadle_misspelt"})
    assert (status, counts) == (1, {"error": 1})


@pytest.fixture(scope="module")
def extras():
    """Returns the requirements of each extra in pyproject.toml."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return project["optional-dependencies"]


def requirements_of(extra, extras):
    """Yields the names of the packages that an extra installs, with those of the extras in it."""
    for requirement in extras[extra]:
        if inner := re.fullmatch(r"treadle\[(.*)\]", requirement):
            for name in inner[1].split(","):
                yield from requirements_of(name, extras)
        else:
            yield re.match(r"[\w-]+", requirement)[0]


def test_the_test_extra_is_light_and_the_advice_names_real_extras(extras):
    light, everything = (set(requirements_of(extra, extras)) for extra in ("test", "dev"))
    assert "pytest" in light
    assert everything - light >= {"torch", "playwright", "pyopenjtalk-plus"}
    for extra in EXTRAS.values():
        assert set(requirements_of(extra, extras)) <= everything
