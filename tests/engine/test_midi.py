import mido
import numpy as np
import pytest

from benchmarks.shared.signals import RATE
from tests.support.kernels import note_probe
from treadle import TreadleError, render

ON, OFF = "note_on note=60 velocity=100", "note_off note=60"


def cc(number, value, channel=0):
    return f"control_change control={number} value={value} channel={channel}"


def rpn(number, value, channel=0):
    return [cc(101, 0, channel), cc(100, number, channel), cc(6, value, channel)]


def after_each(messages, **settings):
    control = [(step / 1000, "midi", message) for step, message in enumerate(messages)]
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    result = render(note_probe.build, control=control, settings=settings, seconds=0.1)
    counts, values = note_probe.readings(result.headphones[47::48][: len(messages)])
    return counts.tolist(), values.tolist()


def test_a_note_lands_on_its_sample_with_its_velocity():
    control = [(1001 / RATE, "midi", bytes([0x93, 64, 127])), (2002 / RATE, "midi", [0x93, 64, 0])]
    result = render(
        note_probe.build, control=control, settings={"probe.shown": "velocity"}, seconds=1
    )
    counts, values = note_probe.readings(result.headphones)
    assert np.flatnonzero(counts)[[0, -1]].tolist() == [1001, 2001]
    assert values[1001] == pytest.approx(1)
    assert result.status.notes == 1


def test_the_sustain_pedal_holds_its_own_channel():
    other_on, other_off = f"{ON} channel=1", f"{OFF} channel=1"
    messages = [cc(64, 127), ON, OFF, other_on, other_off, ON, cc(64, 0), OFF]
    assert after_each(messages)[0] == [0, 1, 1, 2, 1, 1, 1, 0]


def test_the_sostenuto_pedal_holds_only_what_was_down():
    later = ["note_on note=62 velocity=1", "note_off note=62"]
    assert after_each([ON, cc(66, 127), OFF, *later, cc(66, 0)])[0] == [1, 1, 1, 2, 1, 0]


def test_all_notes_off_respects_the_pedal_and_all_sound_off_does_not():
    messages = [ON, cc(123, 0), ON, cc(64, 127), cc(123, 0), cc(120, 0), ON, OFF, cc(121, 0)]
    assert after_each(messages)[0] == [1, 0, 1, 1, 1, 0, 1, 1, 0]


def test_bend_and_its_range():
    up, down = "pitchwheel pitch=8191", "pitchwheel pitch=-4096"
    unrelated = [cc(99, 1), cc(98, 8), cc(6, 64)]
    messages = [ON, up, *rpn(0, 12), cc(38, 50), *unrelated, down, cc(121, 0)]
    values = after_each(messages, probe__shown="bend")[1]
    assert [values[1], *values[-2:]] == pytest.approx([2, -6.25, 0])
    assert after_each([up, ON], probe__shown="bend", keys__bend_range_semitones=7)[1][
        1
    ] == pytest.approx(7)


def test_channel_and_key_pressure():
    messages = [
        ON,
        "aftertouch value=127",
        "polytouch note=60 value=0",
        "polytouch note=61 value=9",
    ]
    assert after_each(messages, probe__shown="pressure")[1] == pytest.approx([0, 1, 0, 0])


@pytest.mark.parametrize(
    ("master", "member", "announced"), [(0, 3, True), (15, 13, True), (0, 3, False)]
)
def test_mpe(master, member, announced):
    start = rpn(6, 4, master) if announced else []
    settings = {"keys__mpe": "off" if announced else "on"}
    on, off = f"{ON} channel={member}", f"{OFF} channel={member}"
    own, shared = (
        f"pitchwheel pitch=-2048 channel={member}",
        f"pitchwheel pitch=8191 channel={master}",
    )
    bends = after_each([*start, own, on, shared], probe__shown="bend", **settings)[1]
    assert bends[-2:] == pytest.approx([-12, -10])
    assert after_each([*start, on, cc(74, 127, member)], probe__shown="timbre", **settings)[1][
        -1
    ] == pytest.approx(1)
    pedalled = [*start, cc(64, 127, master), on, off, cc(64, 0, master)]
    assert after_each(pedalled, **settings)[0][-2:] == [1, 0]


def test_every_key_of_every_channel_at_once_leaves_nothing_stuck():
    notes = [(channel, key) for channel in range(16) for key in range(128)]
    control = [(0, "midi", [0xB0 | channel, 64, 127]) for channel in range(16)]
    control += [(0, "midi", [0x90 | c, key, velocity]) for velocity in (9, 0) for c, key in notes]
    control += [(0.05, "midi", [0xB0 | channel, 64, 0]) for channel in range(16)]
    result = render(note_probe.build, control=control, seconds=0.1)
    counts, _ = note_probe.readings(result.headphones)
    assert (counts[2399], counts[2500], result.status.dropped_events) == (2048, 0, 0)


def test_a_phrase_plays_until_a_key_is_pressed():
    def counts(control):
        result = render(note_probe.build, settings={"phrase": True}, control=control, seconds=1)
        return note_probe.readings(result.headphones)[0][4800::9600].tolist()

    assert counts([]) == [1, 0, 1, 0, 0]
    assert counts([(0.2, "midi", "note_on note=70"), (0.4, "midi", "note_off note=70")]) == [
        1,
        1,
        0,
        0,
        0,
    ]


@pytest.mark.parametrize("message", ["note_on note=200", "clock", "hello", [0x90, 60], 5, None])
def test_what_is_no_channel_message_is_refused(message):
    with pytest.raises(TreadleError, match="not a MIDI channel message"):
        render(note_probe.build, control=[(0, "midi", message)])


def write_midi(path, tracks, division=480, kind=1):
    tracks = [mido.MidiTrack(track) for track in tracks]
    mido.MidiFile(type=kind, ticks_per_beat=division, tracks=tracks).save(path)
    return path


def note(wait, length):
    return [mido.Message("note_on", time=wait), mido.Message("note_off", time=length)]


def edges_s(path):
    counts, _ = note_probe.readings(render(note_probe.build, midi=path, seconds=3).headphones)
    return (np.flatnonzero(np.diff(counts, prepend=0)) / RATE).tolist()


def test_tempo_changes_in_another_track_set_the_time(tmp_path):
    tempo = [mido.MetaMessage("set_tempo", tempo=1_000_000, time=480)]
    assert edges_s(write_midi(tmp_path / "a.mid", [tempo, note(240, 480)])) == [0.25, 1.0]


@pytest.mark.parametrize(("frames", "ticks", "tick_s"), [(25, 40, 0.001), (29, 100, 1.001 / 3000)])
def test_smpte_timing_ignores_the_tempo(tmp_path, frames, ticks, tick_s):
    track = [mido.MetaMessage("set_tempo", tempo=100_000), *note(500, 1000)]
    path = write_midi(tmp_path / "a.mid", [track], -frames * 256 + ticks)
    assert edges_s(path) == pytest.approx([500 * tick_s, 1500 * tick_s], abs=1 / RATE)


def test_the_tracks_of_type_2_follow_each_other(tmp_path):
    assert edges_s(write_midi(tmp_path / "a.mid", [note(480, 480)] * 2, kind=2)) == [0.5, 1, 1.5, 2]


def test_a_wrapper_a_foreign_chunk_and_a_missing_note_off_do_no_harm(tmp_path):
    track = [mido.Message("note_on", time=480), mido.MetaMessage("end_of_track", time=480)]
    content = write_midi(tmp_path / "a.mid", [track]).read_bytes()
    wrapped = (
        b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + content[:14] + b"XFIH\0\0\0\2hi" + content[14:] + b"\0"
    )
    (tmp_path / "a.rmi").write_bytes(wrapped)
    assert edges_s(tmp_path / "a.rmi") == [0.5, 1]


def test_damaged_files_are_named(tmp_path):
    content = write_midi(tmp_path / "a.mid", [note(0, 480), note(0, 480)]).read_bytes()
    for length in range(len(content)):
        (tmp_path / "cut.mid").write_bytes(content[:length])
        with pytest.raises(TreadleError, match=r"cut\.mid is (damaged|not a MIDI file)"):
            render(note_probe.build, midi=tmp_path / "cut.mid")
    with pytest.raises(TreadleError, match="holds no notes"):
        render(note_probe.build, midi=write_midi(tmp_path / "empty.mid", [[]]))


@pytest.mark.slow
def test_every_real_file_keeps_midos_time_and_leaves_no_note_on(real_data):
    paths = sorted(real_data.glob("midi/*/*.mid"))
    assert len(paths) >= 9
    for path in paths:
        time_s, last_key_at = 0.0, {}
        for message in mido.MidiFile(path, clip=True):
            time_s += message.time
            if message.type == "note_on" and message.velocity:
                last_key_at[round(time_s * 8000 + 1e-6)] = message.note
        result = render(note_probe.build, midi=path, rate_hz=8000, seconds=time_s + 0.1)
        counts, keys = note_probe.readings(result.headphones)
        changes = np.flatnonzero(np.diff(keys, prepend=0))
        expected = [
            f
            for f, before in zip(last_key_at, [0, *last_key_at.values()], strict=False)
            if last_key_at[f] != before
        ]
        assert changes == pytest.approx(expected, abs=1), path
        assert counts[-1] == 0
        assert result.status.dropped_events == 0
