"""Measures what the panel costs the audio thread and the others. It talks to 127.0.0.1 only.

python -m benchmarks.speed.panel
"""

import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks.reliability.live_load import show
from benchmarks.shared.live.load import resident_mb
from benchmarks.shared.live.panel_client import Client
from benchmarks.shared.timing import processor
from treadle import Engine, Panel

SECONDS, PAGES = 8, 8


def cost(stalled_pages: int | None, folder: Path) -> dict[str, float]:
    """Returns the CPU use and memory growth of the `walk` patch while the panel has `stalled_pages`
    WebSocket clients that never read.

    With None there is no panel at all.
    """
    settings = {"room": "hall", "soundscape": "forest"}
    with Engine("walk", settings=settings, backend="none") as engine, ExitStack() as stack:
        if stalled_pages is not None:
            panel = stack.enter_context(Panel(engine, 0, folder=folder))
            for _ in range(stalled_pages):
                client = Client(panel.url)
                stack.callback(client.socket.shutdown)
                client.send("client.listen", listening=True)
        engine.wait(2)
        audio = time.pthread_getcpuclockid(engine._session.backend._thread.ident)
        before = time.clock_gettime(audio), time.process_time(), resident_mb()
        engine.wait(SECONDS)
        audio_s, all_s = time.clock_gettime(audio) - before[0], time.process_time() - before[1]
        return {
            "audio_thread_percent": 100 * audio_s / SECONDS,
            "other_threads_percent": 100 * (all_s - audio_s) / SECONDS,
            "grown_mb": resident_mb() - before[2],
        }


if __name__ == "__main__":
    print(processor())
    with tempfile.TemporaryDirectory() as name:
        show("No panel", cost(None, Path(name)))
        show("No page", cost(0, Path(name)))
        show(f"{PAGES} stalled pages", cost(PAGES, Path(name)))
