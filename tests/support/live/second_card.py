"""Plays a tone on the shaker, with a JACK client standing for the second sound card."""

import json
import os
import sys

import jack
import numpy as np

import treadle
from tests.support.live.waiting import eventually

TONE_HZ = 60


def build(patch):
    """Sends the first microphone to the shaker."""
    patch.shaker(patch.mics(1)[0])


def main(backend, channel):
    """Plays through a second card, loses it and regains it, and prints what was heard as JSON."""
    card = jack.Client("amplifier", no_start_server=True)
    inputs = [card.inports.register(f"in_{i}") for i in range(3)]
    floor, heard = card.outports.register("floor"), []

    @card.set_process_callback
    def process(frames):
        times_s = (len(heard) * frames + np.arange(frames)) / card.samplerate
        floor.get_array()[:] = 0.25 * np.sin(2 * np.pi * TONE_HZ * times_s)
        heard.append(np.column_stack([port.get_array() for port in inputs]))

    def listen():
        """Returns the loudest 0.1 s of what the card hears next, so that a dropout does not
        matter."""
        start = len(heard)
        eventually(lambda: len(heard) > start + 200 and engine.shaker_device_status().playing)
        pieces = [np.concatenate(heard[at : at + 20]) for at in range(start, len(heard) - 20, 10)]
        return max(pieces, key=lambda piece: piece.std()).tolist()

    card.activate()
    engine = treadle.Engine(
        build,
        backend=backend,
        device="system" if backend == "portaudio" else None,
        shaker_device="amplifier",
        channels=treadle.ChannelMap(shaker=channel),
    )
    with engine:
        card.connect(floor, card.get_all_connections("system:capture_1")[0])
        found = {"first": listen(), "status": vars(engine.shaker_device_status())}
        found["third_output"] = len(card.get_all_connections("system:playback_3"))
        found["messages"] = list(engine.status().messages)
        # As when a card is unplugged, its callbacks cease.
        engine._session.shaker._stream._stream.abort()
        eventually(lambda: any("is back" in message for message in engine.status().messages))
        found |= {"again": listen(), "later_messages": list(engine.status().messages)}
    print(json.dumps(found), flush=True)
    os._exit(0)


main(sys.argv[1], int(sys.argv[2]) or None)
