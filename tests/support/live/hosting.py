"""Tells whether LV2 plugins and pyo are installed, and watches the processes that tests start."""

import os
import shutil
from pathlib import Path

import pytest

from tests.support.live.waiting import eventually
from tests.support.skipping import is_installed, system_reason
from treadle import TreadleError
from treadle.plugins.hosting.lv2.catalogue import installed

AMPLIFIER = "http://lv2plug.in/plugins/eg-amp"
SAMPLER = "http://lv2plug.in/plugins/eg-sampler"
MDA = "http://drobilla.net/plugins/mda/"
SWH = "http://plugin.org.uk/swh-plugins/"


def finds_lv2():
    """Tells whether lilv and the LV2 plugins that the tests use are installed."""
    try:
        return {AMPLIFIER, MDA + "Piano", SWH + "plate"} <= set(installed())
    except TreadleError:
        return False


HAS_LV2 = finds_lv2() and bool(shutil.which("lv2apply"))
HAS_PYO = is_installed("pyo") and is_installed("cloudpickle")
needs_lv2 = pytest.mark.skipif(
    not HAS_LV2, reason=system_reason("lilv-utils lv2-examples mda-lv2 swh-lv2")
)
needs_pyo = pytest.mark.needs("pyo", "cloudpickle")


def written_pid(path):
    """Waits until a process has written its id to `path`, and returns that id."""
    eventually(lambda: path.exists() and path.read_text())
    return int(path.read_text())


def is_running(pid):
    """Tells whether a process is alive.

    A zombie does not count, since an orphan that has ended may stay one in a container.
    """
    try:
        os.kill(pid, 0)
        return not Path("/proc").is_dir() or ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except (ProcessLookupError, FileNotFoundError):
        return False
