"""Runs the transfer model in a process of its own, where no other Python code can hold it up."""

import gc

import numpy as np

from treadle.engine.native import Memory, ffi, lib
from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.subprocess_bridge.helper import Reply
from treadle.plugins.subprocess_bridge.link import Link, ask_for_real_time
from treadle.plugins.transfer.stream import Stream

SILENT_GAIN_DB = -120.0


def run_model(reply: Reply, link: Link, file: int, doorbell: int, model: LearnedModel) -> None:
    """Runs the main loop of the model's process: reads each audio block from shared memory,
    converts it with the transfer model and writes it back, until the parent process disconnects.
    """
    memory = Memory()
    end = link.open_end(file, doorbell, memory)
    stream = Stream(model, link.rate_hz, link.input_count)
    taken = np.zeros((link.block_frames, link.sent_channels), np.float32)
    given = np.zeros(link.block_frames, np.float32)
    inputs, outputs = ffi.from_buffer("float[]", taken), ffi.from_buffer("float[]", given)
    samples = taken[:, : link.input_count]
    values = dict(zip(link.parameter_names, taken.T[link.input_count :], strict=True))
    gc.freeze()  # keeps collections short
    if link.live:
        ask_for_real_time()
    reply(None)
    # The node's seed arrives with the first block.
    running = lib.treadle_bridge_read(end, inputs)
    stream.seed(end.counters.seed)
    while running:
        gain = 10 ** (values["gain_db"] / 20) * (values["gain_db"] > SILENT_GAIN_DB)
        given[:] = gain * stream(samples, values["material"].round().astype(int))
        lib.treadle_bridge_write(end, outputs)
        running = lib.treadle_bridge_read(end, inputs)
