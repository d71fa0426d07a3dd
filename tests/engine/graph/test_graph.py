import numpy as np
import pytest

from benchmarks.shared.signals import error_db, noise, to_headphones
from treadle import Patch, TreadleError, render
from treadle.engine.graph.graph import Graph
from treadle.plugins import Footsteps, Gain, GroundForce, Mix, Noise, Walker


def test_a_chain_of_3000_nodes_adds_no_latency():
    def chain(signal):
        for index in range(3000):
            signal = Gain(signal, gain_db=(-1) ** index)
        return signal

    samples = noise(0.05)
    assert error_db(render(to_headphones(chain), input=samples).headphones[:, 0], samples) < -70


@pytest.mark.parametrize("seed", range(5))
def test_random_graphs_equal_numpy(seed):
    """Checks that a random graph of Mix nodes gives the same output as NumPy.

    The engine reuses buffers, so this would reveal one that is overwritten too early.
    """
    rng, patch = np.random.default_rng(seed), Patch()
    samples = noise(0.02, 0.01)
    signals = [(patch.mics(1), samples)]
    for _ in range(60):
        (a, a_values), (b, b_values) = (signals[i] for i in rng.integers(len(signals), size=2))
        gain_db = rng.uniform(-9, -3)
        signals.append((Mix(a, b, gain_db=gain_db), (a_values + b_values) * 10 ** (gain_db / 20)))
    heard = signals[5::11]
    for signal, _ in heard:
        patch.headphones(signal)
    expected = sum(values for _, values in heard)
    assert error_db(render(patch, input=samples).headphones[:, 1], expected) < -110


def test_a_cycle_is_named():
    patch = Patch()
    mix = Mix(Noise(), name="sum")
    mix.add(Gain(mix, name="feedback"))
    patch.headphones(mix)
    with pytest.raises(TreadleError, match="cycle: sum -> feedback -> sum"):
        render(patch)


def test_a_cycle_through_a_parameter_is_named():
    gain = Gain(Noise())
    gain.gain_db = gain
    with pytest.raises(TreadleError, match="cycle: gain -> gain"):
        render(lambda patch: patch.headphones(gain))


def test_unnamed_nodes_are_numbered_as_they_were_made():
    patch = Patch()
    first, named, second = Noise(), Noise(name="noise_2"), Noise()
    patch.headphones(Mix(second, named, first))
    assert [Graph(patch).names[node] for node in (first, named, second)] == [
        "noise",
        "noise_2",
        "noise_3",
    ]


def test_a_new_node_leaves_the_randomness_of_others_alone():
    def build(patch, extra: bool):
        if extra:
            patch.add(Walker())
        patch.headphones(Noise())

    alone, beside = (render(build, settings={"extra": x}, seconds=0.2) for x in (False, True))
    assert np.array_equal(alone.headphones, beside.headphones)
    assert len(beside.events) == 1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda p: p.headphones([Noise(name="a"), Noise(name="a")]), "2 nodes are named 'a'"),
        (lambda p: p.headphones(Noise(name="shaker")), "named 'shaker'"),
        (lambda p: Noise(name="a.b"), "cannot name a node"),
        (lambda p: Noise(levl_db=3), "Did you mean 'level_db'"),
        (lambda p: setattr(Noise(), "level", 3), "Did you mean 'level_db'"),
        (lambda p: Noise(level_db=3), "out of range: use -120 to 0"),
        (lambda p: Noise(level_db=float("nan")), "out of range"),
        (lambda p: Noise(level_db=[1]), "must be a number"),
        (lambda p: Gain(Noise(), gain_db=Noise(channels=2)), "takes one channel"),
        (lambda p: setattr(p.shaker, "high_hz", Noise()), "not a signal"),
        (lambda p: p.headphones(0.5), "takes a signal"),
        (lambda p: p.headphones([]), "no channels"),
        (lambda p: p.mics(2)[2], "no channel 2"),
        (lambda p: p.mics(0), "out of range"),
        (lambda p: GroundForce(p.mics(9)), "1 to 8"),
        (lambda p: Footsteps(p.mics(4)), "through GroundForce"),
        (lambda p: Walker().step(), "only while its patch plays"),
    ],
)
def test_mistakes_in_a_patch_are_explained(build, message):
    with pytest.raises(TreadleError, match=message):
        render(build)


def test_numpy_scalars_are_numbers():
    patch = Patch()
    patch.headphones(Noise(channels=np.int64(2), level_db=np.float32(-30)))
    result = render(patch, seconds=np.float32(0.5), rate_hz=np.int32(44_100), seed=np.uint8(3))
    assert result.headphones.shape == (22_050, 2)


@pytest.mark.parametrize(
    "habit", [lambda a: a + a, lambda a: 0.5 * a, lambda a: np.float32(2) * a, lambda a: sum([a])]
)
def test_arithmetic_on_signals_is_answered_with_the_nodes_that_do_it(habit):
    with pytest.raises(TreadleError, match=r"Mix\(a, b\)"):
        habit(Noise())
