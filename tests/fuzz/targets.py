"""Lists what is fuzzed: for each kind of file, valid examples and a way to read and play one."""

import functools
import io
import shutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message_builder import build_msg

import treadle
from benchmarks.shared.recordings import data_folder
from benchmarks.shared.singing.score import Score
from tests.support.paths import FIXTURES, ROOT
from treadle import Patch, plugins
from treadle.engine.control.osc_packets import read_packet
from treadle.engine.control.presets import Presets
from treadle.engine.runtime.host import Host
from treadle.patch_sources import Recipe
from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.lyrics.reading import Lyrics, heads_of
from treadle.plugins.shared.morae import MORAE
from treadle.services.osc import OscServer
from treadle.studio.personal_hrtf.calibration import Calibration
from treadle.studio.voices.analysis import UnusableRecordingError, articulation
from treadle.studio.voices.utau import Entry, marked_mora_of, read_entries

PLAYED_S = 0.2
CHORD = [(0.0, key, 127, 0.1) for key in (0, 60, 127)]
OTO = "a.wav=あ,20,120,-380,40,10\na.wav=- ka_C4,0,150,30,80,20\na.wav=にゃ,50.5,100,-200,60,\n"


@dataclass(frozen=True)
class Target:
    """A Target is one kind of file to fuzz.

    `examples` returns valid files. `use` reads and plays a file, in a folder that
    `write_referenced_files` has filled.
    """

    use: Callable[[Path], object]
    examples: Callable[[], list[bytes]]
    is_text: bool = True


def files(*patterns: str) -> Callable[[], list[bytes]]:
    """Returns a function that reads the files that match these patterns.

    It looks in the repository, and among the real recordings if they are there. It raises if a
    pattern for the repository finds nothing, as after a move.
    """

    @functools.cache
    def read() -> list[bytes]:
        for pattern in patterns:
            if (ROOT / pattern.partition("/")[0]).is_dir() and not any(ROOT.glob(pattern)):
                raise FileNotFoundError(f"no example matches {pattern}")
        folders = [folder for folder in (ROOT, data_folder()) if folder]
        paths = (path for each in folders for it in patterns for path in sorted(each.glob(it)))
        return [path.read_bytes() for path in paths]

    return read


def write_referenced_files(folder: Path) -> None:
    """Writes the files that the examples refer to by name: a scene's sound, and a recording."""
    shutil.copy(FIXTURES / "sound-1.toml", folder)
    soundfile.write(folder / "a.wav", 0.5 * (np.arange(8000) % 100 == 0), 16_000)


def play(patch: Any, seconds: float = PLAYED_S, **options: Any) -> None:
    """Renders a patch, and asserts that its output is finite and that no node gave NaN."""
    result = treadle.render(patch, seconds=seconds, **options)
    assert np.isfinite([*result.headphones.T, result.shaker]).all()
    assert not any("gave NaN" in message for message in result.status.messages), "a node gave NaN"


def played(make: Callable[[Path], Any], **options: Any) -> Callable[[Path], None]:
    """Returns a function that makes a node from a file with `make`, and plays it."""

    def use(path: Path) -> None:
        patch = Patch()
        patch.headphones(make(path))
        play(patch, **options)

    return use


def steps(**presets: Any) -> Any:
    """Returns Footsteps with these presets, driven by a Walker that is named "walker"."""
    return plugins.Footsteps(plugins.Walker(name="walker"), **presets)


def use_sound(path: Path) -> None:
    """Plays a soundscape's sound file, in a scene of its own."""
    scene = path.with_name("scene.toml")
    scene.write_text(f'[[layer]]\nsound = "{path.name}"\nlevel_db = 0\n')
    played(plugins.Soundscape, seconds=1)(scene)


def use_presets(path: Path) -> None:
    """Plays the first preset in a presets file, and then edits and saves the file."""
    presets = Presets(path)
    play("mallets", 0.01, presets=path, preset=next(iter(presets.names()), None))
    presets.save("new", {"mallets.hardness": 0.5}, None)
    presets.unmap("mallets.hardness")
    assert Presets(path).values("new") == {"mallets.hardness": 0.5}


def use_floor(**files: Any) -> None:
    """Plays one step through GroundForce with a calibration or classifier file."""
    patch, mics = Patch(), np.zeros((9600, 2), np.float32)
    mics[4000:4400] = 0.5 * np.sin(np.arange(800).reshape(-1, 2) / 9)
    patch.headphones(plugins.Footsteps(plugins.GroundForce(patch.mics(2), **files)))
    play(patch, input=mics)


def use_lyrics(path: Path) -> None:
    """Reads a lyrics file, and checks that all its morae can be sung."""
    lyrics = Lyrics.load(path)
    assert set(lyrics.morae) <= set(MORAE)
    assert len(heads_of(lyrics)) == len(lyrics.morae)


@functools.cache
def analyse(entry: Entry) -> None:
    """Analyses the recording of one `oto.ini` entry, and checks the order of its time marks."""
    with suppress(UnusableRecordingError):
        made = articulation(entry.mora, marked_mora_of(entry))
        assert 0 <= made.audible <= made.vowel < len(made.levels)


def use_oto(path: Path) -> None:
    """Reads an `oto.ini` file, and analyses each of its entries."""
    for entry in read_entries(path, []):
        analyse(replace(entry, place=""))


def use_object(path: Path) -> None:
    """Plays a sounding object's file through each plugin that takes one."""

    def touched(path: Path) -> Any:
        score = [
            (0.02 * at, way, [0.1, 0, 0, 2]) for at, way in enumerate(("hit", "scrape", "roll"))
        ]
        return plugins.ObjectPlayer(plugins.SoundingObject.load(path), score=score)

    played(touched)(path)
    played(lambda path: plugins.Mallets(plugins.Phrase(CHORD), object=path))(path)
    played(lambda path: plugins.Bow(plugins.Phrase(CHORD), object=path))(path)
    played(lambda path: steps(surface=path), control=[(0, "walker.step", 1)])(path)


def use_generator(path: Path) -> None:
    """Runs one comparison of an HRTF calibration with this generator file."""
    calibration = Calibration(model=path)
    calibration.answer(1)
    calibration.best()


def use_answers(path: Path) -> None:
    """Resumes an HRTF calibration from this file of answers."""
    Calibration(path, model=FIXTURES / "generator-1.model").best()


def use_model(path: Path) -> None:
    """Loads a learned model, reads its array and runs its network."""
    model = LearnedModel.load(path, "fixture")
    model.array("table", (2, 3))
    model.network("triple")(x=np.ones(4, np.float32))


class HeadlessEngine:
    """A HeadlessEngine is as much of an Engine as OscServer needs, with no device or socket."""

    time_s = 0.0

    def __init__(self) -> None:
        self._host = Host(48_000, 0)
        self._host.load(Recipe("binaural").graph(0, False))
        self.set, graph = self._host.set, self._host.graph
        self.controls = graph.starting_values() | {
            name: it.parts for name, it in graph.vectors.items()
        }

    def say(self, message: str) -> None:
        """Takes a log message, and raises unless it can be encoded as UTF-8."""
        message.encode()


headless_engine = functools.cache(HeadlessEngine)


def use_osc(path: Path) -> None:
    """Reads the file as an OSC packet, and hands its messages to an OscServer."""
    engine: Any = headless_engine()
    server = OscServer(engine, None)
    server._read_clocks()
    for message in read_packet(path.read_bytes()):
        server._dispatch(message, engine.controls)


def osc_examples() -> list[bytes]:
    """Returns valid OSC messages and bundles, with many addresses and types of argument."""

    def bundle(*parts: Any) -> Any:
        builder = OscBundleBuilder(0)
        for part in parts:
            builder.add_content(part)
        return builder.build()

    values: Iterable[Any] = (0.5, [1, 0.25], "snow", b"\x90<d", [0.1, 0.2, 0.3], [144, 60, 100])
    addresses = ["/midi", "/*/gain_db", "/{head,steps}/[a-z]*", "/walker/ste?"]
    addresses += ["/" + name.replace(".", "/") for name in list(headless_engine().controls)[::-3]]
    messages = [build_msg(address, value) for address in addresses for value in values]
    bundles = [bundle(a, bundle(b)) for a, b in zip(messages[::5], messages[1::5], strict=False)]
    return [packet.dgram for packet in (*messages, *bundles)]


def midi_examples() -> list[bytes]:
    """Returns a small MIDI file made here, and the short ones among the real recordings."""
    import mido

    file, saved = mido.MidiFile(), io.BytesIO()
    texts = ("note_on note=60", "pitchwheel pitch=99 time=9", "sysex data=(1,2)", "note_off time=9")
    file.add_track("one").extend([mido.MetaMessage("set_tempo"), *map(mido.parse_string, texts)])
    file.save(file=saved)
    return [saved.getvalue(), *(it for it in files("midi/*/*.mid")() if len(it) < 3000)]


def fixture(name: str, *others: str) -> Callable[[], list[bytes]]:
    """Returns a function that reads the fixtures that match `name`, and the files `others`."""
    return files(f"tests/fixtures/{name}", *others)


STEP = [(0, "walker.step", 2)]
TARGETS = {
    "lyrics": Target(use_lyrics, fixture("lyrics.txt", "lyrics/*/[a-z]*.txt")),
    "oto": Target(use_oto, lambda: [OTO.encode()]),
    "control": Target(lambda path: play("mallets", 0.06, control=path), fixture("control.csv")),
    "presets": Target(use_presets, fixture("presets-*")),
    "calibration": Target(lambda path: use_floor(calibration=path), fixture("calibration-*")),
    "step_classifier": Target(
        lambda path: use_floor(classifier=path), fixture("step_classifier-*"), is_text=False
    ),
    "ground": Target(
        played(lambda path: steps(surface=path), control=STEP),
        fixture("ground-*", "plugins/footsteps/grounds/*", "plugins/instruments/props/*"),
    ),
    "shoe": Target(
        played(lambda path: steps(surface="wood", shoe=path), control=STEP),
        fixture("shoe-*", "plugins/footsteps/shoes/*"),
    ),
    "struck": Target(
        played(lambda path: plugins.Mallets(plugins.Phrase(CHORD), object=path)),
        fixture("struck-*", "plugins/instruments/struck/*"),
    ),
    "bowed": Target(
        played(lambda path: plugins.Bow(plugins.Phrase(CHORD), object=path)),
        fixture("bowed-*", "plugins/instruments/bowed/*"),
    ),
    "scene": Target(played(plugins.Soundscape), fixture("scene-*", "plugins/soundscape/scenes/*")),
    "sound": Target(use_sound, fixture("sound-*", "plugins/soundscape/sounds/*")),
    "osc": Target(use_osc, osc_examples, is_text=False),
    "midi": Target(lambda path: play("mallets", 0.02, midi=path), midi_examples, is_text=False),
    "corpus": Target(
        lambda path: play("ride", settings={"corpus": str(path)}), fixture("corpus-*"), False
    ),
    "voice": Target(
        played(lambda path: plugins.Singer(Score([(0, 60, "か", 0.15)]), voice=path)),
        fixture("voice-*"),
        is_text=False,
    ),
    "object": Target(use_object, fixture("sounding_object-*"), is_text=False),
    "generator": Target(use_generator, fixture("generator-*"), is_text=False),
    "answers": Target(use_answers, fixture("answers-*"), is_text=False),
    "model": Target(use_model, fixture("learned-*"), is_text=False),
}
