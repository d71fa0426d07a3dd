"""Runs the `treadle` command in a new process, as a user would."""

import json
import subprocess
import sys
from typing import Any

TREADLE = [sys.executable, "-m", "treadle"]


def run(*arguments: object, **options: Any) -> subprocess.CompletedProcess[str]:
    """Runs `treadle` with these arguments, and returns the result.

    `options` go to `subprocess.run`.
    """
    command = [*TREADLE, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def report(*arguments: object, **options: Any) -> Any:
    """Runs `treadle` with `--json`, asserts that it succeeds, and returns its report."""
    result = run(*arguments, "--json", **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def refusal(*arguments: object, **options: Any) -> str:
    """Runs `treadle`, asserts that it fails with no crash or traceback, and returns its message."""
    result = run(*arguments, **options)
    assert result.returncode not in (0, -11, -6)
    assert "Traceback" not in result.stderr
    assert result.stdout == ""
    return result.stderr
