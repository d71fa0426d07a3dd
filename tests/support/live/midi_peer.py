"""Acts as a MIDI keyboard on the JACK server, and plays what its standard input gives it.

Each line of input is JSON rows of (frames from now, bytes). For every note-on it also sends a click
on its audio port, on the same sample.
"""

import json
import sys
import time
from collections import deque

import jack

jack.set_error_function(lambda message: None)
client = jack.Client("keyboard", no_start_server=True)
keys, clicks = client.midi_outports.register("out"), client.outports.register("clicks")
waiting, clock = deque(), 0


@client.set_process_callback
def process(frames):
    """Writes the messages and clicks that fall due in this period."""
    global clock
    keys.clear_buffer()
    clicks.get_array()[:] = 0
    while waiting and waiting[0][0] < clock + frames:
        frame, data = waiting.popleft()
        keys.write_midi_event(max(frame - clock, 0), data)
        clicks.get_array()[max(frame - clock, 0)] += 0.5 * (data[0] == 0x90)
    clock += frames


with client:
    print("ready", flush=True)
    for line in sys.stdin:
        if client.get_ports("treadle:mic_1") and not clicks.number_of_connections:
            client.connect(clicks, "treadle:mic_1")
        while not keys.number_of_connections:
            time.sleep(0.02)
        start = clock + 9600
        waiting.extend((start + frame, data) for frame, data in json.loads(line))
        while waiting:
            time.sleep(0.02)
        time.sleep(0.2)
        print("sent", flush=True)
