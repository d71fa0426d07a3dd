"""Runs the other programs on given sound, at 48 kHz in blocks of 64 frames.

Each gives its CPU seconds and its output, as frames by channels. A program's start-up is taken off
by subtracting a run of no length. Several are under the GPL; the product uses none of this.
"""

import contextlib
import functools
import importlib.metadata
import io
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from benchmarks.shared.timing import BLOCK_FRAMES, RATE_HZ, Run, command_cpu_s
from treadle.engine.native import Samples

DRIVERS = Path(__file__).parent / "drivers"
NO_LENGTH_S = 0.002
# What prints each program's version. The rest are Python packages.
VERSION_COMMANDS = {
    "SuperCollider": ["scsynth", "-v"],
    "Csound": ["csound", "--version"],
    "Faust": ["faust", "--version"],
    "zita-convolver": ["dpkg-query", "--show", "libzita-convolver-dev"],
}
PEERS = (*VERSION_COMMANDS, "pyo", "pedalboard")


@functools.cache
def version(peer: str) -> str | None:
    """Returns the version of a peer program, or None if it is not installed."""
    try:
        if peer not in VERSION_COMMANDS:
            return importlib.metadata.version(peer)
        if peer == "SuperCollider":
            importlib.metadata.version("supriya")
        answer = subprocess.run(VERSION_COMMANDS[peer], capture_output=True, text=True)
    except (FileNotFoundError, importlib.metadata.PackageNotFoundError):
        return None
    number = re.search(r"\d+(\.\d+)+", answer.stdout + answer.stderr)
    return number[0] if number else None


@functools.cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    """Returns the temporary folder that lasts as long as this process."""
    return tempfile.TemporaryDirectory()


def scratch(name: str) -> Path:
    """Returns a path for a temporary file that lasts as long as this process."""
    return Path(_folder().name, name)


def wave_file(name: str, samples: Samples) -> Path:
    """Writes samples to a temporary WAV file, and returns its path."""
    soundfile.write(path := scratch(f"{name}.wav"), samples, RATE_HZ, "FLOAT")
    return path


def silence(seconds: float) -> Samples:
    """Returns mono silence, as the input of a job that takes none."""
    return np.zeros((round(seconds * RATE_HZ), 1), np.float32)


def _program(command: Callable[[Path, Path, float], list[str]], sound: Samples) -> Run:
    """Runs a program on a sound, and returns its CPU seconds less its start-up, and its output.

    `command` builds its command line from the input file, the output file and the seconds.
    """
    source, target = wave_file("input", sound), scratch("output.wav")
    start_up_s = command_cpu_s(command(source, target, NO_LENGTH_S))
    cpu_s = command_cpu_s(command(source, target, len(sound) / RATE_HZ))
    output = soundfile.read(target, len(sound), dtype="float32", always_2d=True)[0]
    return cpu_s - start_up_s, output


def supercollider(
    start: Callable[[Any], object], sound: Samples, outputs: int = 1, first: Sequence[Any] = ()
) -> Run:
    """Runs SuperCollider offline on a sound, and returns the CPU seconds and the output.

    `start` fills a supriya score, and `first` holds raw OSC messages to send before it, for
    commands that supriya lacks. The input buses are numbered after the output buses.
    """
    import supriya

    opening = supriya.OscBundle(timestamp=0, contents=[supriya.OscMessage(*each) for each in first])

    def command(source: Path, target: Path, seconds: float) -> list[str]:
        score, commands = supriya.Score(), scratch("score.osc")
        with score.at(0):
            start(score)
        with score.at(seconds):
            score.do_nothing()
        packets = [opening.to_datagram(realtime=False), *score.iterate_datagrams()]
        commands.write_bytes(b"".join(len(packet).to_bytes(4) + packet for packet in packets))
        files = ["-N", str(commands), str(source), str(target), str(RATE_HZ), "WAV", "float"]
        options = f"-o {outputs} -i {sound.shape[1]} -z {BLOCK_FRAMES} -m 65536 -n 2048 -D 0 -R 0"
        return ["scsynth", *files, *options.split()]

    return _program(command, sound)


def play_synth(score: Any, definition: Any) -> None:
    """Adds a synth definition to a supriya score, and starts one synth of it."""
    score.add_synthdefs(definition)
    score.add_synth(definition)


def csound(instruments: str, sound: Samples, outputs: int = 1, notes: Sequence[str] = ("",)) -> Run:
    """Runs Csound on a sound, and returns the CPU seconds and the output.

    Each string in `notes` starts a note of instrument 1 that lasts throughout, and gives that
    note's p-fields from p4 on.
    """
    orchestra, score = scratch("job.orc"), scratch("job.sco")
    header = f"sr = {RATE_HZ}\nksmps = {BLOCK_FRAMES}\n0dbfs = 1\n"
    orchestra.write_text(f"{header}nchnls = {outputs}\nnchnls_i = {sound.shape[1]}\n{instruments}")

    def command(source: Path, target: Path, seconds: float) -> list[str]:
        score.write_text("".join(f"i 1 0 {seconds} {fields}\n" for fields in notes))
        files = ["-i", source, "-o", target, orchestra, score]
        return ["csound", "-d", "-m0", "-W", "-f", "-K", *map(str, files)]

    return _program(command, sound)


def pyo(build: Callable[[Any, Any], Any], sound: Samples, outputs: int = 1) -> Run:
    """Runs pyo on a sound, and returns the CPU seconds and the output.

    `build` takes the module and the input, and returns the object to be heard.
    """
    with contextlib.redirect_stdout(io.StringIO()):
        import pyo as module
    server = module.Server(RATE_HZ, outputs, BLOCK_FRAMES, duplex=0, audio="manual", verbosity=0)
    server.setGlobalSeed(1)
    server.boot()
    source, target = (module.DataTable(len(sound), count) for count in (sound.shape[1], outputs))
    for channel, samples in enumerate(sound.T):
        np.asarray(source.getBuffer(channel))[:] = samples
    recorder = module.TableFill(build(module, module.TableScan(source)).mix(outputs), target)
    server.start()
    started_s = time.thread_time()
    for _ in range(len(sound) // BLOCK_FRAMES):
        server.process()
    cpu_s = time.thread_time() - started_s
    output = np.stack([np.array(target.getBuffer(channel)) for channel in range(outputs)], axis=1)
    server.stop()
    del recorder, source, target
    server.shutdown()
    return cpu_s, output


def pedalboard(build: Callable[[Any], list[Any]], sound: Samples) -> Run:
    """Runs pedalboard on a sound, and returns the CPU seconds and the output.

    `build` takes the module and returns the plugins. An untimed first call prepares them.
    """
    import pedalboard as module

    board, channels = module.Pedalboard(build(module)), np.ascontiguousarray(sound.T)
    board(0 * channels[:, :BLOCK_FRAMES], RATE_HZ, BLOCK_FRAMES, reset=False)
    started_s = time.thread_time()
    output = board(channels, RATE_HZ, BLOCK_FRAMES, reset=False)
    return time.thread_time() - started_s, output.T


@functools.cache
def compiled(source: str, *options: str) -> Path:
    """Builds a C or C++ file in drivers/ for this very processor, and returns the program's
    path."""
    program = scratch(f"program-{compiled.cache_info().misses}")
    compiler = "cc" if source.endswith(".c") else "c++"
    flags = ["-O3", "-march=native", "-ffast-math", "-o", str(program)]
    subprocess.run([compiler, *flags, str(DRIVERS / source), *options], check=True)
    return program


def driver(program: Path, sound: Samples, *arguments: object) -> Run:
    """Runs a program that is built on driver.h, and returns its CPU seconds and its output."""
    sound.tofile(source := scratch("input.raw"))
    target = scratch("output.raw")
    cpu_s = float(subprocess.check_output(list(map(str, (program, source, target, *arguments)))))
    return cpu_s, np.fromfile(target, np.float32).reshape(sound.shape)


@functools.cache
def _faust_program(text: str) -> Path:
    """Compiles Faust source text with faust_driver.cpp, and returns the program's path."""
    code = scratch(f"faust-{_faust_program.cache_info().misses}.dsp")
    code.write_text(text)
    header = code.with_suffix(".h")
    subprocess.run(["faust", code, "-o", header], check=True)
    return compiled("faust_driver.cpp", f'-DFAUST_CLASS="{header}"')


def faust(text: str, entries: NDArray[np.float64], sound: Samples) -> Run:
    """Runs a mono Faust program on a sound, and returns the CPU seconds and the output.

    One instance runs for each row of `entries`, and their outputs are summed. A row gives the
    values of the program's `nentry` controls, which are named 0, 1 and so on.
    """
    entries.astype(np.float32).tofile(values := scratch("entries.raw"))
    return driver(_faust_program(text), sound, values)
