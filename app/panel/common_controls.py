"""Implements what the panel offers for every patch: parameters, presets, learn, mute, record."""

import math
from collections.abc import Sequence
from contextlib import suppress

from treadle.engine.errors import TreadleError
from treadle.engine.graph.graph import Values
from treadle.engine.midi import MIDI
from treadle.panel.commands import Json, command, slow_command
from treadle.panel.patch_selector import PatchSelector

MAX_NAME_LENGTH = 80


def is_same(stored: object, playing: object) -> bool:
    """Returns whether a preset's value equals the playing one, allowing for rounding in numbers."""
    if isinstance(stored, int | float) and isinstance(playing, int | float):
        return math.isclose(stored, playing, rel_tol=1e-6)
    return stored == playing


class CommonControls:
    """Executes the page's commands that apply to every patch, and describes their state."""

    def __init__(self, selector: PatchSelector) -> None:
        self._selector, self._run, self._host = selector, selector.session, selector.session.host
        self._last_preset = ""

    def describe(self, values: Values) -> Json:
        """Returns the state of the device, mute, recording, presets and MIDI mappings."""
        presets, recorder = self._run.presets, self._run.recorder
        own = presets.file.mapped_names()
        return {
            "backend": self._run.backend.name,
            "device": self._run.backend.device_name,
            "rate_hz": self._host.rate_hz,
            "muted": self._host.muted,
            "recording": recorder.path.name if recorder and recorder.path else None,
            "recording_failed": bool(recorder and recorder.failure),
            "presets": presets.file.names(),
            "preset": self._preset_of(values),
            "learning": presets.learning(),
            "mappings": {
                mapping.name: {"controller": mapping.controller, "removable": mapping.name in own}
                for mapping in self._host.graph.mappings
                if not str(mapping.controller).startswith("program")
            },
        }

    def _preset_of(self, values: Values) -> str:
        """Returns the name of a preset that matches the parameters' `values`, or "" if none does.

        The preset need not have been loaded: the values may have been set in any way.
        """
        file = self._run.presets.file
        for name in sorted(file.names(), key=lambda name: name != self._last_preset):
            with suppress(TreadleError):  # it has just been deleted
                stored = file.values(name)
                shared = stored.keys() & values.keys()
                if shared and all(is_same(stored[key], values[key]) for key in shared):
                    return name
        return ""

    def files(self) -> Json:
        """Returns the path of the panel's folder and the names of the files in it."""
        folder = self._selector.folder
        return {"folder": str(folder.path), "names": folder.names()}

    @command
    def set(self, name: str, value: float | str | list[float]) -> None:
        """Sets a parameter, fires a trigger or sends MIDI. Raises during a device outage."""
        if not self._run.backend.running:  # commands would only pile up
            raise TreadleError("the sound device is away, so nothing can be changed just now.")
        self._host.set(name, value)

    def end_note(self, message: Sequence[int]) -> None:
        """Sends a MIDI note-off, even during a device outage.

        There is a brief outage whenever a new patch needs more inputs.
        """
        self._host.set(MIDI, message)

    @command
    def panic(self) -> None:
        """Ends every note, and cancels the timed MIDI messages and triggers."""
        self._host.panic()

    @command
    def mute(self, muted: bool) -> None:
        """Mutes or unmutes the headphones and the shaker."""
        if muted != self._host.muted:
            self._host.mute(muted)

    @slow_command
    def record(self, recording: bool) -> None:
        """Starts recording the outputs to new files in the panel's folder, or stops."""
        if not recording:
            self._run.stop_recording()
            return
        take = self._selector.folder.new_file("take", ".wav")
        has_shaker = bool(self._host.graph.patch.shaker.inputs)
        shaker = take.with_stem(f"{take.stem}-shaker") if has_shaker else None
        self._run.start_recording((take, shaker))

    @slow_command
    def load_preset(self, name: str) -> None:
        """Sets the parameters to the values of the named preset."""
        self._run.presets.load(name)
        self._last_preset = name

    @slow_command
    def save_preset(self, name: str) -> None:
        """Stores the parameters' present values as a preset of this name."""
        if not 0 < len(name.strip()) <= MAX_NAME_LENGTH or not name.isprintable():
            raise TreadleError(f"a preset needs a name of 1 to {MAX_NAME_LENGTH} characters.")
        self._selector.require_presets()
        self._run.presets.save(name.strip(), None)
        self._last_preset = name.strip()

    @slow_command
    def delete_preset(self, name: str) -> None:
        """Removes the named preset from the presets file."""
        self._run.presets.delete(name)

    @slow_command
    def learn(self, name: str | None) -> None:
        """Maps the next MIDI controller that moves to this control; None cancels.

        Only one control waits at a time.
        """
        self._run.presets.give_up_learning()
        if name is not None:
            self._selector.require_presets()
            self._run.presets.learn(name, None, None)
            self._run.open_midi()

    @slow_command
    def unmap(self, name: str) -> None:
        """Removes the MIDI mapping of the named control."""
        self._run.presets.unmap(name)
