"""Finds the child processes of a program."""

from pathlib import Path


def children_of(pid: int) -> set[int]:
    """Returns the ids of a process's children. It works on Linux only."""
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return {int(child) for path in lists for child in path.read_text().split()}
