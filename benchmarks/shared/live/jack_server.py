"""A real JACK server on the dummy driver, and the programs that join it."""

import ctypes.util
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import numpy as np

from benchmarks.shared.command import TREADLE
from benchmarks.shared.paths import ROOT

PERIOD_FRAMES = 256


def jack_is_installed():
    return bool(shutil.which("jackd") and ctypes.util.find_library("portaudio"))


def read_until(stream, text, timeout_s=30):
    seen, deadline_s = "", time.monotonic() + timeout_s
    while text not in seen:
        ready = select.select([stream], [], [], max(deadline_s - time.monotonic(), 0))[0]
        byte = os.read(stream.fileno(), 1) if ready else b""
        assert byte, f"never saw {text!r} in {seen!r}"
        seen += byte.decode("latin-1")
    return seen


def end(process):
    """Gently first: a synchronous server waits a long time for a client that was killed."""
    process.terminate()
    try:
        process.communicate(timeout=10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()


class JackServer:
    def __init__(self):
        self._server, self._clients = None, []

    def start(self, inputs=4, outputs=3, rate=48_000, synchronous=True):
        # Synchronous, so that a busy machine makes a period late and does not lose it.
        server = f"-n {os.environ['JACK_DEFAULT_SERVER']} -R -t 500{' -S' * synchronous}"
        driver = f"-d dummy -r {rate} -p {PERIOD_FRAMES} -C {inputs} -P {outputs}"
        self._server = subprocess.Popen(
            ["jackd", *server.split(), *driver.split()],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self.connections()

    def stop(self, how=signal.SIGTERM):
        self._server.send_signal(how)
        self._server.wait(20)

    @contextmanager
    def frozen(self):
        self._server.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._server.send_signal(signal.SIGCONT)

    def close(self):
        for client in self._clients:
            end(client)
        if self._server and self._server.returncode == -signal.SIGKILL:
            self.start()  # a clean exit frees the name and the shared memory
        if self._server and self._server.poll() is None:
            end(self._server)

    def spawn(self, command):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self._clients.append(
            subprocess.Popen(list(map(str, command)), cwd=ROOT, text=True, **pipes)
        )
        return self._clients[-1]

    def play(self, *arguments):
        """`treadle play`, once it is sounding, and what it has said so far."""
        player = self.spawn([*TREADLE, "play", *arguments, "--json"])
        return player, read_until(player.stderr, "Ctrl-C stops.")

    def _peer(self, *arguments):
        command = [sys.executable, "-m", "benchmarks.shared.live.jack_peer", *map(str, arguments)]
        return subprocess.check_output(command, cwd=ROOT, timeout=60)

    def connections(self):
        """Waits for the server. Pairs of source and destination."""
        return {tuple(pair) for pair in json.loads(self._peer("connections"))}

    def change_period(self, frames):
        self._peer("period", frames)

    def exchange(self, folder, samples):
        """Feeds Treadle four channels. Gives those as they arrived, and its three outputs."""
        np.save(folder / "feed.npy", np.asarray(samples, np.float32))
        self._peer("exchange", folder / "feed.npy", folder / "heard.npy")
        heard = np.load(folder / "heard.npy")
        return heard[:, :4], heard[:, 4:]


@contextmanager
def own_server(name, **options):
    """Started, outside pytest. It stays the default for the clients that follow."""
    os.environ["JACK_DEFAULT_SERVER"] = name
    os.environ["JACK_NO_START_SERVER"] = os.environ["JACK_NO_AUDIO_RESERVATION"] = "1"
    with closing(JackServer()) as server:
        server.start(**options)
        yield server


def finish(player, how=signal.SIGINT):
    player.send_signal(how)
    output, errors = player.communicate(timeout=20)
    assert player.returncode == 0, errors
    return json.loads(output)
