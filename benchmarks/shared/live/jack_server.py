"""Runs a real JACK server on the dummy driver, and the programs that join it."""

import ctypes.util
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from benchmarks.shared.command import TREADLE
from benchmarks.shared.paths import ROOT

PERIOD_FRAMES = 256


def jack_is_installed() -> bool:
    """Tells whether both jackd and the PortAudio library are installed."""
    return bool(shutil.which("jackd") and ctypes.util.find_library("portaudio"))


def read_until(stream: IO[str], text: str, timeout_s: float = 30) -> str:
    """Reads a process's pipe until `text` appears, and returns all that was read."""
    seen, deadline_s = "", time.monotonic() + timeout_s
    while text not in seen:
        ready = select.select([stream], [], [], max(deadline_s - time.monotonic(), 0))[0]
        byte = os.read(stream.fileno(), 1) if ready else b""
        assert byte, f"never saw {text!r} in {seen!r}"
        seen += byte.decode("latin-1")
    return seen


def end(process: subprocess.Popen[Any]) -> None:
    """Terminates a process, and kills it only if that takes over 10 s.

    A synchronous server waits a long time for a client that was killed.
    """
    process.terminate()
    try:
        process.communicate(timeout=10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()


class JackServer:
    """A JackServer runs jackd under the name in JACK_DEFAULT_SERVER, and owns the clients it
    spawns."""

    def __init__(self) -> None:
        self._server: Any = None
        self._clients: list[subprocess.Popen[str]] = []

    def start(
        self, inputs: int = 4, outputs: int = 3, rate: int = 48_000, synchronous: bool = True
    ) -> None:
        """Starts the server, and waits until a client can join it."""
        # Synchronous, so that a busy machine makes a period late and does not lose it.
        server = f"-n {os.environ['JACK_DEFAULT_SERVER']} -R -t 500{' -S' * synchronous}"
        driver = f"-d dummy -r {rate} -p {PERIOD_FRAMES} -C {inputs} -P {outputs}"
        self._server = subprocess.Popen(
            ["jackd", *server.split(), *driver.split()],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self.connections()

    def stop(self, how: signal.Signals = signal.SIGTERM) -> None:
        """Sends the server a signal, and waits for it to exit."""
        self._server.send_signal(how)
        self._server.wait(20)

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """Suspends the server for the length of a `with` block, as if it hung."""
        self._server.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._server.send_signal(signal.SIGCONT)

    def close(self) -> None:
        """Ends the clients and then the server."""
        for client in self._clients:
            end(client)
        if self._server and self._server.returncode == -signal.SIGKILL:
            self.start()  # a clean exit frees the name and the shared memory
        if self._server and self._server.poll() is None:
            end(self._server)

    def spawn(self, command: Iterable[object]) -> subprocess.Popen[str]:
        """Starts a program with pipes on its three streams. `close` ends it."""
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self._clients.append(
            subprocess.Popen(list(map(str, command)), cwd=ROOT, text=True, **pipes)
        )
        return self._clients[-1]

    def play(self, *arguments: object) -> tuple[subprocess.Popen[str], str]:
        """Starts `treadle play`, waits until it sounds, and returns it with its messages so far."""
        process = self.spawn([*TREADLE, "play", *arguments, "--json"])
        return process, read_until(process.stderr, "Ctrl-C stops.")

    def _peer(self, *arguments: object) -> bytes:
        """Runs jack_peer.py with these arguments, and returns its output."""
        command = [sys.executable, "-m", "benchmarks.shared.live.jack_peer", *map(str, arguments)]
        return subprocess.check_output(command, cwd=ROOT, timeout=60)

    def connections(self) -> set[tuple[str, str]]:
        """Waits for the server, and returns its connections as pairs of source and destination."""
        return {tuple(pair) for pair in json.loads(self._peer("connections"))}

    def change_period(self, frames: int) -> None:
        """Changes the running server's period to this many frames."""
        self._peer("period", frames)

    def exchange(
        self, folder: Path, samples: ArrayLike
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Feeds Treadle four channels. Returns those as they arrived, and its three outputs."""
        np.save(folder / "feed.npy", np.asarray(samples, np.float32))
        self._peer("exchange", folder / "feed.npy", folder / "heard.npy")
        heard = np.load(folder / "heard.npy")
        return heard[:, :4], heard[:, 4:]


@contextmanager
def own_server(name: str, **options: Any) -> Iterator[JackServer]:
    """Yields a started JackServer of this name, for use outside pytest.

    It stays the default server for the clients that follow.
    """
    os.environ["JACK_DEFAULT_SERVER"] = name
    os.environ["JACK_NO_START_SERVER"] = os.environ["JACK_NO_AUDIO_RESERVATION"] = "1"
    with closing(JackServer()) as server:
        server.start(**options)
        yield server


def finish(process: subprocess.Popen[str], how: signal.Signals = signal.SIGINT) -> Any:
    """Stops `treadle play` with a signal, asserts that it exits cleanly, and returns its report."""
    process.send_signal(how)
    output, errors = process.communicate(timeout=20)
    assert process.returncode == 0, errors
    return json.loads(output)
