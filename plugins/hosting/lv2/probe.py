"""Tries an LV2 plugin in a child process, where a crash or a hang costs nothing."""

import functools
import tempfile
from contextlib import closing

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.engine.native import Memory, lib
from treadle.plugins.hosting.lv2.catalogue import Description
from treadle.plugins.hosting.lv2.instances import MAX_FRAMES, InstanceGroup
from treadle.plugins.subprocess_bridge.helper import Helper, HelperFailedError, Reply

TIME_LIMIT_S = 20.0
BLOCK_SIZES = (MAX_FRAMES, 1, 37, 64) * 32
QUOTED_CHARACTERS = 400


def run_probe(reply: Reply, plugin: Description, rate_hz: float, values: tuple[float, ...]) -> None:
    """Instantiates an LV2 plugin, runs it on noise and a MIDI note, frees it, and sends its latency
    in frames to `reply`.

    This runs in the child process.
    """
    group, memory = InstanceGroup(plugin, 1, rate_hz, live=False, prints_log=True), Memory()
    input_count, output_count = group.pointer.input_count, group.pointer.output_count
    setup = {"config": group.pointer, "parameters": memory.new("float[]", values)}
    c_setup = memory.new("treadle_setup *", setup)
    state = memory.zeros(lib.treadle_lv2.state_bytes(c_setup))
    lib.treadle_lv2.prepare(state, c_setup)
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, MAX_FRAMES).astype(np.float32)
    outputs = [memory.zeros(4 * MAX_FRAMES, "float *") for _ in range(output_count)]
    parameters = [(memory.new("float[]", [value] * MAX_FRAMES), 0) for value in values]
    note = {"kind": lib.TREADLE_EVENT_MIDI, "values": [0x90, 60, 100]}
    block = memory.new(
        "treadle_block *",
        {
            "input_count": input_count,
            "output_count": output_count,
            "event_count": 1,
            "inputs": memory.new("float *[]", [memory.array(noise, "float *")] * input_count),
            "outputs": memory.new("float *[]", outputs),
            "parameters": memory.new("treadle_parameter[]", parameters),
            "events": memory.new("treadle_event *", note),
        },
    )
    for frames in BLOCK_SIZES:
        block.frames = frames
        lib.treadle_lv2.process(state, block)
        block.first_frame += frames
        block.event_count = 0
    latency_frames = group.latency_frames()
    group.close()
    reply(latency_frames)


@functools.lru_cache(maxsize=256)
def probed_latency_frames(plugin: Description, rate_hz: float, values: tuple[float, ...]) -> int:
    """Tries a plugin in a child process, and returns the latency that it reports there.

    It raises unless the plugin survives. A success is remembered, so that a reload is quick.
    """
    with (
        tempfile.TemporaryFile() as output,
        closing(Helper(run_probe, plugin, rate_hz, values, output=output)) as helper,
    ):
        try:
            return int(helper.wait_for_reply(TIME_LIMIT_S))
        except HelperFailedError as failure:
            cause = f"it {failure}"
        except TreadleError as error:
            cause = str(error)
        output.seek(max(output.seek(0, 2) - QUOTED_CHARACTERS, 0))
        logged = " ".join(output.read(QUOTED_CHARACTERS).decode(errors="replace").split())
    raise TreadleError(
        f"the LV2 plugin {plugin.name!r} ({plugin.uri}) failed its trial in a separate process: "
        f"{cause}. Update or reinstall it, or use another."
        + (f"\n    It said: {logged}" if logged else "")
    )
