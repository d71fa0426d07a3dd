"""Logs what the nodes of one loaded graph have to tell the user, without flooding the log."""

from collections import Counter
from collections.abc import Callable

from treadle.engine.native import lib

# A node that fails again this soon has failed as soon as it was unmuted, so it is the same fault.
SAME_FAULT_WITHIN_S = 1.5e-3 * lib.TREADLE_MUTE_AFTER_FAULT_MS
# After this many faults of a node, only its 100th, its 1,000th and so on are logged.
MAX_FAULTS_LOGGED = 10


class GraphLog:
    """Logs the messages of one graph's nodes, each distinct message only once.

    Every new graph gets a new GraphLog, so a problem that returns after a swap is logged again.
    """

    def __init__(self, log: Callable[[str], None]) -> None:
        self._log = log
        self._logged: set[str] = set()
        self._faults: Counter[str] = Counter()
        self._last_fault_s: dict[str, float] = {}

    def log_once(self, message: str) -> None:
        if message not in self._logged:
            self._logged.add(message)
            self._log(message)

    def log_fault(self, node: str, time_s: float) -> None:
        """Logs that a node output NaN or infinity, and was muted and reset.

        Faults in quick succession count as one. After the first few, only the 10th, 100th and so on
        are logged.
        """
        last_s, self._last_fault_s[node] = self._last_fault_s.get(node), time_s
        if last_s is not None and time_s - last_s < SAME_FAULT_WITHIN_S:
            return
        self._faults[node] += 1
        count = self._faults[node]
        if count <= MAX_FAULTS_LOGGED or str(count).rstrip("0") == "1":
            again = f" That is {count} times now." if count > 1 else ""
            self._log(f"Node {node!r} gave NaN or infinity. It was muted and reset.{again}")
