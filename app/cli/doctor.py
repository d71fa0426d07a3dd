"""`treadle doctor`: what works here, what is missing, and how to get it."""

import dataclasses
import importlib.util
import platform
import sys
from collections.abc import Callable
from dataclasses import dataclass

import typer

import treadle
from treadle.cli.options import JsonOption
from treadle.cli.terminal import print_json, print_table
from treadle.engine.backends.jack import jack_devices
from treadle.engine.backends.portaudio import portaudio_devices
from treadle.engine.errors import TreadleError
from treadle.engine.native import chosen_simd, usable_simd_paths

# Imported only when needed, so a broken install could otherwise show itself late.
LAZY_PACKAGES = {
    "charset_normalizer": "charset-normalizer",
    "jack": "JACK-Client",
    "matplotlib": "matplotlib",
    "mido": "mido",
    "numba": "numba",
    "pyroomacoustics": "pyroomacoustics",
    "pythonosc": "python-osc",
    "rtmidi": "python-rtmidi",
    "tomlkit": "tomlkit",
    "scipy": "scipy",
    "sounddevice": "sounddevice",
    "soxr": "soxr",
}


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    required: bool
    detail: str


def check_packages() -> str:
    missing = [
        name for module, name in LAZY_PACKAGES.items() if not importlib.util.find_spec(module)
    ]
    if missing:
        raise TreadleError(f"run: pip install {' '.join(missing)}")
    return f"Treadle {treadle.__version__} on Python {platform.python_version()}"


def check_engine() -> str:
    status = treadle.render("walk", seconds=1).status
    if not status.steps or max(status.peak_levels.headphones_db) < -60:
        raise TreadleError("a test render was silent. Install Treadle again.")
    paths = ", ".join(usable_simd_paths())
    return f"SIMD path {chosen_simd()} (of {paths}); `walk` takes {status.mean_load:.1%} of a core"


def check_audio_files() -> str:
    import soundfile

    return f"libsndfile {soundfile.__libsndfile_version__}"


def check_portaudio() -> str:
    playable = [device for device in portaudio_devices() if device.outputs]
    if not playable:
        raise TreadleError("it is installed, but finds no output. Connect a sound card.")
    return f"{len(playable)} devices with outputs"


def check_jack() -> str:
    (server,) = jack_devices()
    return f"{server.inputs} inputs and {server.outputs} outputs at {server.rate_hz} Hz"


def check_priority() -> str:
    if sys.platform != "linux":
        return "given by the system"
    import os
    import resource

    if os.geteuid() != 0 and resource.getrlimit(resource.RLIMIT_RTPRIO)[0] == 0:
        raise TreadleError(
            "not allowed for this user, so a busy machine may drop out. Join the `audio` group and "
            "put `@audio - rtprio 95` in /etc/security/limits.d/audio.conf."
        )
    return "allowed"


CHECKS: list[tuple[str, Callable[[], str], bool]] = [
    ("Python packages", check_packages, True),
    ("Engine", check_engine, True),
    ("Audio files", check_audio_files, True),
    ("PortAudio", check_portaudio, False),
    ("JACK", check_jack, False),
    ("Real-time priority", check_priority, False),
]


def doctor(as_json: JsonOption = False) -> None:
    """Say what is missing on this machine, and how to get it."""
    checks = []
    for name, run, required in CHECKS:
        try:
            checks.append(Check(name, True, required, run()))
        except TreadleError as error:
            checks.append(Check(name, False, required, str(error)))
    can_render = all(check.ok for check in checks if check.required)
    can_play = can_render and any(c.ok for c in checks if c.name in ("PortAudio", "JACK"))
    if as_json:
        listed = [dataclasses.asdict(check) for check in checks]
        print_json({"can_render": can_render, "can_play": can_play, "checks": listed})
    else:
        rows = [[check.name, "ok" if check.ok else "missing", check.detail] for check in checks]
        print_table(["Check", "State", "Detail"], rows)
        if can_render:
            print(
                "\nReady to play."
                if can_play
                else "\nReady to render. To play, it needs PortAudio or JACK."
            )
    if not can_render:
        raise typer.Exit(1)
