"""Tests the audio thread's rules: no allocation or lock, repeatable output, and NaN contained."""

import json
import sys

import numpy as np
import pytest
from scipy import signal

from benchmarks.shared.signals import RATE, db, error_db, noise, peak_db, sine, to_headphones
from tests.support.everything import CONTROL, everything, mics
from tests.support.examples.hosting import UNAVAILABLE
from tests.support.forbidden_calls import run_watched
from tests.support.kernels.plugins import CPlugin
from treadle import Patch, TreadleError, render
from treadle.catalogue import plugin_classes
from treadle.engine.graph.graph import Graph
from treadle.plugins import Gain, Noise


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """Runs watched_run.py, and returns its report of the allocations, locks and writes on the audio
    thread with each test plugin."""
    folder = tmp_path_factory.mktemp("watched")
    return json.loads(run_watched(folder, "-m", "tests.native.watched_run", folder).stdout)


def test_the_process_path_neither_allocates_nor_locks(watched):
    assert watched["fragile"]["calls"] == 0
    assert watched["fragile"]["steps"] >= 3
    assert watched["fragile"]["second_card_peak"] > 0.001
    assert any("'extra' gave NaN" in message for message in watched["fragile"]["messages"])


@pytest.mark.parametrize("culprit", ["allocating", "locking"])
def test_the_watch_catches_a_plugin_that_does(watched, culprit):
    assert watched[culprit]["calls"] > 1000


def test_the_watched_patch_holds_every_plugin(tmp_path):
    expected = {plugin for plugin in plugin_classes() if not UNAVAILABLE.get(plugin)}
    assert {type(node) for node in Graph(everything(tmp_path)).nodes} >= expected


@pytest.mark.slow
def test_output_does_not_depend_on_block_size(tmp_path, simd):
    patch, samples = everything(tmp_path), mics()
    expected, *others = (
        render(patch, input=samples, control=CONTROL, block_frames=block, seconds=2.2)
        for block in (64, 1, 37, 480, 4096)
    )
    assert peak_db(expected.headphones) > -20
    for other in others:
        assert peak_db(other.headphones - expected.headphones) < -110
        assert peak_db(other.shaker - expected.shaker) < -110
        assert other.events == expected.events


@pytest.mark.slow
def test_the_seed_decides_the_samples(tmp_path):
    patch = everything(tmp_path)
    first, again, other = (render(patch, input=mics(), seed=seed).headphones for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert error_db(other, first) > -6


def test_a_numba_kernel_runs_between_c_kernels():
    from tests.support.kernels.numba_plugin import Smoother

    patch = to_headphones(
        lambda mic: Gain(Smoother(Gain(mic, gain_db=6), fraction=0.125), gain_db=-12)
    )
    samples = noise(0.2)
    expected = signal.lfilter([0.125], [1, -0.875], samples) * 10 ** (-6 / 20)
    assert error_db(render(patch, input=samples, block_frames=37).headphones[:, 0], expected) < -120


def test_a_numba_kernel_that_allocates_does_not_compile():
    from numba.core.errors import NumbaError

    from tests.support.kernels.numba_plugin import STATE
    from treadle.engine.user_plugins.numba.abi import compile_process

    def process(state, block):
        state.level = np.ones(block.frames).sum()

    with pytest.raises(NumbaError, match="ones"):
        compile_process(process, STATE)


@pytest.mark.parametrize("poison", [1.0, -1.0])
def test_a_node_that_is_not_finite_is_muted_reset_and_named(poison):
    patch = Patch()
    patch.headphones([CPlugin("fragile", patch.mics(1), name="culprit"), Noise()])
    samples = sine(500, 1, 0.5)
    samples[RATE // 2] = poison
    result = render(patch, input=samples)
    left, right = result.headphones.T
    assert not left[RATE // 2 : RATE // 2 + 4000].any()
    assert np.allclose(left[-10_000:], samples[-10_000:])
    assert db(right[RATE // 2 :][:4000].std()) == pytest.approx(-20, abs=0.5)
    assert result.status.messages == (
        "Node 'culprit' gave NaN or infinity. It was muted and reset.",
    )


def test_denormals_are_flushed_inside_the_engine_only():
    patch = to_headphones(lambda mic: CPlugin("denormal", mic))
    assert np.all(render(patch, input=np.zeros(64)).headphones == 0.25)
    assert sys.float_info.min / 4 > 0


def test_a_plugin_for_a_later_abi_is_refused():
    with pytest.raises(TreadleError, match="upgrade Treadle"):
        render(to_headphones(lambda mic: CPlugin("from_the_future", mic)))
