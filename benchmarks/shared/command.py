"""Runs Treadle as a user would."""

import json
import subprocess
import sys

TREADLE = [sys.executable, "-m", "treadle"]


def run(*arguments, **options):
    command = [*TREADLE, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def report(*arguments, **options):
    result = run(*arguments, "--json", **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def refusal(*arguments, **options):
    result = run(*arguments, **options)
    assert result.returncode not in (0, -11, -6)
    assert "Traceback" not in result.stderr
    assert result.stdout == ""
    return result.stderr
