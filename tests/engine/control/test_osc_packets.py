import random
import struct

import pytest

from benchmarks.shared.live.osc import bundle, message
from treadle.engine.control.osc_packets import Malformed, names_at, read_packet
from treadle.engine.control.wall_clock import WallClock

GAIN = message("/steps/gain_db", -6.0)
NAMES = ["steps.gain_db", "steps.width", "bank.gain_db", "bank_2.gain_db"]


def nested(depth):
    return bundle(0, nested(depth - 1)) if depth else GAIN


def test_an_inner_bundle_is_never_earlier_than_the_outer():
    packet = bundle(2e9, GAIN, bundle(0, GAIN), bundle(2e9 + 1, GAIN), bundle(1e9, GAIN))
    assert [found.unix_time_s for found in read_packet(packet)] == [2e9, 2e9, 2e9 + 1, 2e9]


@pytest.mark.parametrize(
    "packet",
    [
        b"",
        b"hello\0\0\0",
        GAIN[:-4],
        GAIN[:-1],
        GAIN + b"\0\0\0\0",
        GAIN.replace(b",f", b",?"),
        b"/\xff\0\0,\0\0\0",
        b"#bundle\0\0\0",
        bundle(0, GAIN)[:-4],
        bundle(0) + struct.pack(">i", -4),
        bundle(0, GAIN, b"junk"),
        message("/x", "long" * 300),
        nested(40),
    ],
    ids=range(13),
)
def test_what_is_not_osc_is_malformed(packet):
    with pytest.raises(Malformed):
        read_packet(packet)


def test_damage_raises_nothing_else():
    rng, read = random.Random(0), 0
    whole = bundle(2e9, GAIN, bundle(0, message("/a", "text", b"blob", 3, True, (0, 144, 60, 1))))
    for _ in range(5000):
        damaged = bytearray(whole)
        damaged[rng.randrange(len(whole))] = rng.choice([0, 255, rng.randrange(256)])
        try:
            read += len(read_packet(bytes(damaged))) == 2
        except Malformed:
            continue
    assert 500 < read < 4500


@pytest.mark.parametrize(
    ("address", "places"),
    [
        ("/steps/width", [1]),
        ("/*/gain_db", [0, 2, 3]),
        ("/{steps,bank}/gain_d?", [0, 2]),
        ("/bank_[1-3]/*", [3]),
        ("/[!b]*/*", [0, 1]),
        ("/*", []),
        ("/steps/[", []),
        ("/" + "{a,b}" * 100, []),
        ("/" + "*s" * 400 + "/x", []),
    ],
    ids=range(9),
)
def test_patterns(address, places):
    assert names_at(address, NAMES) == [NAMES[place] for place in places]


def test_the_wall_clock_follows_drift_and_a_dropout():
    """Checks that WallClock maps Unix time to engine time within 2 ms, despite drift and a dropout.

    The engine's clock advances in whole periods, runs 200 ppm slow, and loses 0.1 s at 30 s.
    """
    rng, clock, unix_s, errors_s = random.Random(0), WallClock(), 0.0, []
    while (unix_s := unix_s + rng.uniform(0.001, 0.02)) < 60:
        true_s = unix_s * (1 - 200e-6) - 0.1 * (unix_s > 30)
        clock.observe(true_s - true_s % (256 / 48_000), 2e9 + unix_s)
        if 1 < unix_s < 30 or unix_s > 31.1:
            errors_s.append(abs(clock.engine_time_s(2e9 + unix_s) - true_s))
    assert max(errors_s) < 0.002
