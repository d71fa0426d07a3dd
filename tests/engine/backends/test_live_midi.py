"""Tests both MIDI routes on a real JACK server: JACK MIDI in C, and python-rtmidi in a child."""

import json
import os
import signal
import sys
import tomllib

import numpy as np
import pytest
import soundfile

from benchmarks.shared.command import refusal, report
from benchmarks.shared.live.jack_server import finish, read_until
from benchmarks.shared.live.processes import children_of
from tests.support.kernels import note_probe
from tests.support.live.hosting import is_running
from tests.support.live.waiting import eventually

BOTH = pytest.mark.parametrize("backend", ["jack", "portaudio"])
ENGINE_PROGRAM = """
import ctypes, sys, treadle
from tests.support.kernels import note_probe

def build(patch):
    assert patch.has_midi
    patch.headphones([note_probe.Probe(patch.keys())[0], patch.mics(1)])

backend, take = sys.argv[1:]
device = "system" if backend == "portaudio" else None
options = dict(backend=backend, device=device, midi_port="keyboard", record=take)
with treadle.Engine(build, **options) as engine:
    print("playing", flush=True)
    for line in sys.stdin:
        if line == "hold\\n":
            print("holding", flush=True)
            ctypes.PyDLL(None).getchar()  # keeps the GIL until the test sends a byte
        elif line == "panic\\n":
            engine.panic()
        else:
            engine.status()
            until_s = engine.time_s + 0.1
            while engine.time_s < until_s:
                engine.wait(0.02)
            status = engine.status()
            count = round(10 ** (status.levels.headphones_db[0] / 20) / 0.0004)
            print(count, status.notes, "logged", flush=True)
"""


def tell(process, line, answer=None):
    """Writes a line to a process, and returns its output up to `answer` if that is given."""
    process.stdin.write(f"{line}\n")
    process.stdin.flush()
    return read_until(process.stdout, answer) if answer else ""


def plug_in(jack_server):
    """Starts a process that acts as a MIDI keyboard on the JACK server, and returns it."""
    keyboard = jack_server.spawn([sys.executable, "-m", "tests.support.live.midi_peer"])
    read_until(keyboard.stdout, "ready")
    return keyboard


def start(jack_server, backend, take, synchronous=True):
    """Starts JACK, and returns the processes of a keyboard and an engine that hears it."""
    jack_server.start(synchronous=synchronous)
    keyboard = plug_in(jack_server)
    engine_process = jack_server.spawn([sys.executable, "-c", ENGINE_PROGRAM, backend, take])
    read_until(engine_process.stdout, "playing")
    read_until(engine_process.stderr, "Listening to MIDI port")
    return keyboard, engine_process


def await_notes_on(engine_process, count):
    """Waits until the engine's process reports that `count` notes are sounding, or fails."""
    for _ in range(100):
        if int(tell(engine_process, "ask", "logged").split()[-3]) == count:
            return
    pytest.fail(f"there were never {count} notes on")


@pytest.mark.slow(after=1)
@BOTH
def test_400_notes_sound_while_python_holds_the_gil(jack_server, tmp_path, backend):
    keyboard, engine_process = start(jack_server, backend, tmp_path / "take.wav")
    notes = [(number // 100, 20 + number % 100) for number in range(400)]
    rows = [
        (173 * number, [0x90 | channel, key, 90]) for number, (channel, key) in enumerate(notes)
    ]
    tell(engine_process, "hold", "holding")
    tell(keyboard, json.dumps(rows), "sent")
    tell(engine_process, "")
    await_notes_on(engine_process, 400)
    tell(engine_process, "panic")
    await_notes_on(engine_process, 0)
    for process in (engine_process, keyboard):
        process.communicate(timeout=20)
    take, _ = soundfile.read(tmp_path / "take.wav")
    counts, _ = note_probe.readings(take[4800:-9600])
    rises = np.flatnonzero(np.diff(counts, prepend=0) > 0)
    assert counts.max() == 400
    assert rises[-1] - rises[0] > 173 * 399 / 2  # as they came, and not all at the end
    if backend == "jack":
        assert np.array_equal(rises[:100], np.flatnonzero(take[4800:, 1]))
        assert np.all(np.diff(rises) == 173)


@pytest.mark.slow
@BOTH
def test_an_unplugged_keyboard_releases_its_notes_and_is_picked_up_again(
    jack_server, tmp_path, backend
):
    keyboard, engine_process = start(jack_server, backend, tmp_path / "take.wav")
    held = [(0, [0xB0, 64, 127]), (1, [0x90, 60, 90]), (2, [0x80, 60, 0]), (3, [0x91, 64, 90])]
    for _ in range(2):
        tell(keyboard, json.dumps(held), "sent")
        await_notes_on(engine_process, 2)
        keyboard.communicate(timeout=20)
        await_notes_on(engine_process, 0)
        read_until(engine_process.stderr, "has gone")
        keyboard = plug_in(jack_server)
        read_until(engine_process.stderr, "Listening to MIDI port")
    for process in (engine_process, keyboard):
        process.communicate(timeout=20)


@pytest.mark.slow
def test_a_dead_reader_is_replaced_and_none_outlives_the_player(jack_server, tmp_path):
    keyboard, engine_process = start(
        jack_server, "portaudio", tmp_path / "take.wav", synchronous=False
    )
    tell(keyboard, json.dumps([(0, [0x90, 60, 90])]), "sent")
    await_notes_on(engine_process, 1)
    (reader,) = children_of(engine_process.pid)
    os.kill(reader, signal.SIGKILL)
    logged = read_until(engine_process.stderr, "Listening to MIDI port")
    assert "The MIDI reader stopped, and was started again." in logged
    await_notes_on(engine_process, 0)
    (reader,) = children_of(engine_process.pid)
    engine_process.kill()
    eventually(lambda: not is_running(reader))


@pytest.mark.slow
def test_ports_are_listed_and_a_wrong_name_is_refused(jack_server):
    jack_server.start(synchronous=False)
    plug_in(jack_server)
    assert "keyboard:out" in report("devices")["midi_ports"]
    assert "Did you mean 'keyboard:out'" in refusal("play", "walk", "--midi-port", "keybord")


@pytest.mark.slow
def test_learning_mapping_and_saving_from_the_command_line(jack_server, tmp_path):
    jack_server.start()
    keyboard, file = plug_in(jack_server), tmp_path / "gig.toml"
    options = ["--presets", file, "--learn", "steps.blend", "--map", "7=steps.width"]
    engine_process, _ = jack_server.play(
        "walk", "--midi-port", "keyb", *options, "--save-preset", "mine"
    )
    tell(keyboard, json.dumps([(0, [0xB2, 21, 3])]), "sent")
    read_until(engine_process.stderr, "steps.blend follows controller 21 on channel 3")
    tell(keyboard, json.dumps([(0, [0xB2, 21, 127]), (9, [0xB0, 7, 0])]), "sent")
    finish(engine_process)
    keyboard.communicate(timeout=20)
    saved = tomllib.loads(file.read_text())
    assert (saved["preset"][0]["steps.blend"], saved["preset"][0]["steps.width"]) == (1, 0)
    assert [mapping["controller"] for mapping in saved["mapping"]] == [7, 21]
