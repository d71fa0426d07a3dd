"""Acts as one of the soak's other JACK clients: one that only counts xruns, or a keyboard."""

import sys
import time

import jack


def count_xruns(client: jack.Client, seconds: float) -> int:
    """Returns the number of xruns in `seconds`.

    The client has no process callback, so Python is not in the server's way.
    """
    xruns: list[float] = []
    client.set_xrun_callback(xruns.append)
    with client:
        time.sleep(seconds)
    return len(xruns)


def play_notes(client: jack.Client, seconds: float) -> int:
    """Sends Treadle a note every 20 periods for `seconds`, and returns how many it sent."""
    port, periods, notes, is_playing = client.midi_outports.register("keys"), 0, 0, False

    @client.set_process_callback
    def play(frames: int) -> None:
        nonlocal periods, notes
        port.clear_buffer()
        periods += is_playing
        if is_playing and periods % 20 == 0:
            port.write_midi_event(0, (0x80, 60 + (notes - 1) % 12, 0))
            port.write_midi_event(1, (0x90, 60 + notes % 12, 90))
            port.write_midi_event(2, (0xB0, 1, notes % 128))
            notes += 1

    with client:
        if not port.connections:
            port.connect("treadle:midi_in")
        time.sleep(0.5)
        print("playing", flush=True)
        is_playing = True
        time.sleep(seconds)
        is_playing = False
        time.sleep(0.5)
    return notes


if __name__ == "__main__":
    role = {"empty": count_xruns, "keyboard": play_notes}[sys.argv[2]]
    print(role(jack.Client(sys.argv[2], no_start_server=True), float(sys.argv[1])))
