"""Builds the `lv2` patch, which hosts any installed LV2 plugin.

It is not an example to copy: to suit any plugin, it looks into Treadle's private catalogue.
"""

from treadle import Patch, Signal
from treadle.plugins import Footsteps, Lv2, Mix, Phrase, Walker
from treadle.plugins.hosting.lv2.catalogue import describe

ARPEGGIO = [(0.1 + 0.3 * i, key, 90, 1.8 - 0.3 * i) for i, key in enumerate((48, 55, 64, 67, 72))]


def build(patch: Patch, plugin: str) -> None:
    """Plays the input through an LV2 effect, or keys on an LV2 instrument; see `treadle lv2`.

    With no input, someone walks on wood; with no MIDI, it plays a chord.
    """
    found = describe(plugin)
    keys = None
    if found.takes_midi:
        keys = patch.keys() if patch.has_midi else Phrase(ARPEGGIO, patch.keys())
    source: Signal | None = None
    if inputs := len(found.ports_of("audio", is_input=True)):
        source = (
            patch.mics() if patch.has_input else Footsteps(Walker(name="walker"), surface="wood")
        )
        if len(source) > 2 or inputs > 2:
            source = Mix(source, channels=inputs)
    patch.headphones(Lv2(source, found.uri, keys=keys, name="lv2"))
