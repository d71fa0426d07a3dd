"""Waits for what another thread does, however busy the machine."""

import time


def eventually(condition, timeout_s=30):
    """Calls `condition` until it gives a true value, and returns that.

    It fails after `timeout_s`.
    """
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.005)
    return result
