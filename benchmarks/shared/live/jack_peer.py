"""Acts as another program on the JACK server, for JackServer to run.

It lists the connections, changes the period, or feeds Treadle's inputs and records its outputs.
"""

import json
import os
import sys
import threading
import time

import jack
import numpy as np
from numpy.typing import NDArray

jack.set_error_function(lambda message: None)


def join(name: str) -> jack.Client:
    """Returns a JACK client of this name, waiting up to 20 s for the server."""
    for _ in range(400):
        try:
            return jack.Client(name, no_start_server=True)
        except jack.JackError:
            time.sleep(0.05)
    sys.exit("no JACK server")


def connections(client: jack.Client) -> list[tuple[str, str]]:
    """Returns every connection on the server, as the names of its source and destination."""
    return [
        (port.name, other.name)
        for port in client.get_ports(is_output=True)
        for other in client.get_all_connections(port)
    ]


def exchange(feed: NDArray[np.float32]) -> NDArray[np.float32]:
    """Plays four channels into Treadle's JACK inputs, and returns a recording of those four
    channels followed by Treadle's three outputs.

    It uses one client to play and another to record, since a loop through one client would add a
    period of latency.
    """
    floor, ears = join("floor"), join("ears")
    sources = [floor.outports.register(f"mic_{i}") for i in range(4)]
    sinks = [ears.inports.register(f"in_{i}") for i in range(7)]
    wired, done, position, heard = threading.Event(), threading.Event(), 0, []

    @floor.set_process_callback
    def play(frames: int) -> None:
        nonlocal position
        piece = feed[position : position + frames * wired.is_set()]
        position += len(piece)
        for channel, port in enumerate(sources):
            port.get_array()[:] = np.pad(piece[:, channel], (0, frames - len(piece)))

    @ears.set_process_callback
    def listen(frames: int) -> None:
        if position and not done.is_set():
            heard.append(np.column_stack([port.get_array() for port in sinks]))
        if position == len(feed):
            done.set()

    with floor, ears:
        # Treadle's ports, under whatever names its backend gave them, are those on the sound card.
        wires = connections(floor)
        mics = [sink for source, sink in wires if source.startswith("system:capture")]
        outputs = [
            source for source, sink in sorted(wires, key=lambda w: w[1]) if "playback" in sink
        ]
        for source, sink in [
            *zip(sources, mics, strict=False),
            *zip([*sources, *outputs], sinks, strict=False),
        ]:
            floor.connect(source, sink)
        time.sleep(0.2)
        wired.set()
        assert done.wait(40)
    return np.concatenate(heard)


if sys.argv[1] == "connections":
    client = join("probe")
    print(json.dumps(connections(client)))
    client.close()
elif sys.argv[1] == "period":
    client = join("probe")
    client.blocksize = int(sys.argv[2])
    client.close()
else:
    np.save(sys.argv[3], exchange(np.load(sys.argv[2])))
sys.stdout.flush()
os._exit(0)
