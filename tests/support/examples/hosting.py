"""Holds the examples of Lv2 and Pyo, each of which is left out where it is not installed."""

from tests.support.live.hosting import AMPLIFIER, HAS_LV2, HAS_PYO, SAMPLER
from treadle import plugins

UNAVAILABLE = {plugins.Lv2: not HAS_LV2, plugins.Pyo: not HAS_PYO}
CONTROL = [(0.6001, "hosted_amp.gain", -30)] * HAS_LV2
CONTROL += [(0.8001, "hosted_pyo.cutoff_hz", 3000)] * HAS_PYO


def hiss(source, cutoff_hz):
    """Returns a pyo graph that roughens its source with noise, and low-passes it."""
    import pyo

    return pyo.Tone(source * (1 + pyo.Noise(0.5)), cutoff_hz, mul=0.1)


def add(patch, folder):
    """Adds an LV2 effect, an LV2 instrument and a pyo graph."""
    if HAS_LV2:
        patch.headphones(plugins.Lv2(patch.mics(2), AMPLIFIER, gain=-12, name="hosted_amp"))
        sampler = plugins.Lv2(plugins.Phrase([(0.3001, 60, 100, 0.1)]), SAMPLER)
        patch.headphones(plugins.Gain(sampler, gain_db=-20))
    if HAS_PYO:
        declared = {"cutoff_hz": (500, 50, 5000)}
        patch.headphones(plugins.Pyo(hiss, patch.mics(1), parameters=declared, name="hosted_pyo"))
