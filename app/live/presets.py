"""Applies presets, controller mappings and MIDI learn to a playing engine."""

import dataclasses
import threading
from collections import deque

from treadle.engine.control.presets import Presets
from treadle.engine.errors import TreadleError
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.midi_mappings import ControllerMapping, moved_controller
from treadle.engine.graph.parameter import Trigger
from treadle.engine.runtime.host import Host
from treadle.engine.runtime.subscription import Follower


class LivePresets:
    """Applies a file's presets and MIDI mappings to the playing graph, and runs MIDI learn."""

    def __init__(self, host: Host, presets: Presets) -> None:
        self._host, self.file = host, presets
        self._lock = threading.RLock()
        # Mappings that still wait for their controller, first come first served.
        self._learning: deque[ControllerMapping] = deque()
        self._just_learned: tuple[int | str, int] | None = None
        self._subscription: Follower | None = None

    def load(self, name: str) -> None:
        """Sets a preset's values, and logs any that do not fit the playing patch."""
        for key, value in self.file.values(name).items():
            try:
                self._host.set(key, value)
            except TreadleError as error:
                self._host.monitor.log_once(f"Left out of the preset {name!r}: {error}")

    def apply(self, graph: Graph, start_with: str | None, presets: Presets | None = None) -> None:
        """Gives a graph its MIDI mappings and the preset `start_with`, before it is swapped in.

        Call `open` after the swap.
        """
        with self._lock:
            (presets or self.file).apply(graph, start_with, self._host.monitor.log_once)

    def save(self, name: str, program: int | None) -> None:
        with self._lock:
            self._host.poll()
            self.file.save(name, self._host.values(), program)
            self.send_mappings()

    def map_controller(self, mapping: ControllerMapping) -> None:
        with self._lock:
            mapping.ends(self._host.graph.control(mapping.name)[1])
            self.file.map_controller(mapping)
            self.send_mappings()

    def open(self, presets: Presets) -> None:
        """Uses these presets from now on, and sends their mappings to the playing graph."""
        with self._lock:
            self.file = presets
            self.send_mappings()

    def delete(self, name: str) -> None:
        with self._lock:
            self.file.delete(name)
            self.send_mappings()

    def unmap(self, name: str) -> None:
        """Removes a parameter's mapping, or stops waiting for a controller to learn for it."""
        with self._lock:
            self._learning = deque(mapping for mapping in self._learning if mapping.name != name)
            if name in self.file.mapped_names():
                self.file.unmap(name)
                self.send_mappings()

    def give_up_learning(self) -> None:
        with self._lock:
            self._learning.clear()

    def learning(self) -> list[str]:
        return [mapping.name for mapping in self._learning.copy()]

    def learn(self, name: str, low: float | None, high: float | None) -> None:
        mapping = ControllerMapping(0, name, low, high)
        mapping.ends(self._host.graph.control(name)[1])
        with self._lock:
            self._learning.append(mapping)
            if self._subscription is None:
                self._host.poll()
                self._subscription, self._just_learned = self._host.follow(), None
                self._prompt()

    def send_mappings(self) -> None:
        with self._lock:
            host, graph = self._host, self._host.graph
            host.map_controllers(graph, self.file.mappings_for(graph, host.monitor.log_once))

    def poll(self) -> None:
        with self._lock:
            for change in self._subscription.take_changes() if self._subscription else ():
                if isinstance(change.value, bytes) and self._learning:
                    self._offer(change.value)
            if not self._learning:
                self._subscription = None

    def _offer(self, message: bytes) -> None:
        """Completes the oldest pending MIDI learn with the controller in `message`, if any."""
        name = self._learning[0].name
        try:
            pads = isinstance(self._host.graph.control(name)[1], Trigger)
            moved = moved_controller(message, pads)
            # The knob that was just learned is still turning.
            if moved is None or moved == self._just_learned:
                return
            self._just_learned, (controller, channel) = moved, moved
            self.map_controller(
                dataclasses.replace(self._learning[0], controller=controller, channel=channel)
            )
            self._host.monitor.log(f"{name} follows controller {controller} on channel {channel}.")
        except TreadleError as error:
            self._host.monitor.log(f"Could not learn {name}: {error}")
        self._learning.popleft()
        self._prompt()

    def _prompt(self) -> None:
        if self._learning:
            self._host.monitor.log(f"Move a controller for {self._learning[0].name}.")
