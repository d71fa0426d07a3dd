"""Implements `treadle doctor`, which reports what works, what is missing and how to get it."""

import dataclasses
import platform
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import metadata

import typer

import treadle
from treadle.cli.shared.options import JsonOption
from treadle.cli.shared.terminal import print_json, print_table
from treadle.engine.backends.jack.client import jack_devices
from treadle.engine.backends.portaudio import portaudio_devices
from treadle.engine.errors import TreadleError
from treadle.engine.native import chosen_simd, usable_simd_paths

# The optional extras of the package, and what each is for.
EXTRAS = {
    "learned": "photos, generated hits and material transfer",
    "japanese": "kanji in lyrics, and building voices",
    "english": "English lyrics",
    "pyo": "pyo graphs",
    "train": "training models",
}
REQUIREMENT = re.compile(r"(?P<package>[\w.-]+)(\[(?P<extras>.*?)\])?.*?(extra == .(?P<of>\w+).)?")


@dataclass(frozen=True)
class Check:
    """Holds the outcome of one check. Rendering needs every `required` one to pass."""

    name: str
    ok: bool
    required: bool
    detail: str


def missing_packages(extra: str | None = None) -> list[str]:
    """Returns the packages that an extra, or by default the core, needs and that are missing.

    Most are imported lazily, so their absence would otherwise show only late.
    """
    missing = []
    for found in filter(None, map(REQUIREMENT.fullmatch, metadata.requires("treadle") or ())):
        if found["of"] != extra:
            continue
        if found["package"] == "treadle":
            for inner in found["extras"].split(","):
                missing += missing_packages(inner)
        elif not any(metadata.distributions(name=found["package"])):
            missing.append(found["package"])
    return missing


def check_extra(extra: str) -> str:
    """Returns what an optional extra is for, or raises with the command that installs it."""
    if missing_packages(extra):
        raise TreadleError(f"for {EXTRAS[extra]}: pip install 'treadle[{extra}]'")
    return f"for {EXTRAS[extra]}"


def check_packages() -> str:
    """Returns the versions of Treadle and Python, or raises if a core package is missing."""
    if missing := missing_packages():
        raise TreadleError(f"run: pip install {' '.join(missing)}")
    return f"Treadle {treadle.__version__} on Python {platform.python_version()}"


def check_engine() -> str:
    """Renders a second of `walk` and returns the SIMD path and the load. Raises if it is silent."""
    status = treadle.render("walk", seconds=1).status
    if not status.steps or max(status.peak_levels.headphones_db) < -60:
        raise TreadleError("a test render was silent. Install Treadle again.")
    paths = ", ".join(usable_simd_paths())
    return f"SIMD path {chosen_simd()} (of {paths}); `walk` takes {status.mean_load:.1%} of a core"


def check_audio_files() -> str:
    """Returns the version of libsndfile, which reads and writes audio files."""
    import soundfile

    return f"libsndfile {soundfile.__libsndfile_version__}"


def check_portaudio() -> str:
    """Returns how many PortAudio devices have outputs, as text, or raises if none has."""
    playable = [device for device in portaudio_devices() if device.outputs]
    if not playable:
        raise TreadleError("it is installed, but finds no output. Connect a sound card.")
    return f"{len(playable)} devices with outputs"


def check_jack() -> str:
    """Returns the JACK server's channels and rate as text, or raises if no server runs."""
    (server,) = jack_devices()
    return f"{server.inputs} inputs and {server.outputs} outputs at {server.rate_hz} Hz"


def check_priority() -> str:
    """Raises if this user may not give threads real-time priority, or else says that they may."""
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


# Each check's name, its function, and whether rendering requires it.
CHECKS: list[tuple[str, Callable[[], str], bool]] = [
    ("Python packages", check_packages, True),
    ("Engine", check_engine, True),
    ("Audio files", check_audio_files, True),
    # JACK first: PortAudio would wait for ever for a server that is not yet known to hang.
    ("JACK", check_jack, False),
    ("PortAudio", check_portaudio, False),
    ("Real-time priority", check_priority, False),
    *((f"Extra: {extra}", partial(check_extra, extra), False) for extra in EXTRAS),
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
        if can_play:
            print("\nReady to play.")
        elif can_render:
            print("\nReady to render. To be heard, it needs PortAudio or JACK.")
    if not can_render:
        raise typer.Exit(1)
