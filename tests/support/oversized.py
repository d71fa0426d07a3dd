"""Gives oversized files to Treadle's file readers under a memory limit, and prints each outcome as
JSON."""

import io
import json
import os
import resource
import struct
import sys
import threading
import zipfile
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import soundfile
import trimesh

from tests.support.paths import FIXTURES
from treadle import TreadleError
from treadle.engine.control.presets import Presets
from treadle.engine.files import audio
from treadle.engine.files.audio import FileInput
from treadle.engine.files.control_file import read_control_file
from treadle.engine.files.midi_file import read_midi_file
from treadle.engine.loading.patch_script import PatchScript
from treadle.plugins import Corpus, Hrtf, SoundingObject
from treadle.plugins.bike.height_map import read_height_map
from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.lyrics import Lyrics
from treadle.plugins.material_hits.photo import read_photo
from treadle.plugins.singer.voice import Voice
from treadle.studio.objects.mesh.shape import read_shape
from treadle.studio.personal_hrtf import calibration, generator
from treadle.studio.personal_hrtf.generator import Generator
from treadle.studio.voices.utau import read_entries

SPARE_MEMORY_BYTES = 400 * 2**20
HANG_CPU_S = 60
GENERATOR = Generator.load(FIXTURES / "generator-1.model")
# The readers, by their rows in docs/files.md. The streaming ones take pipes, and the seeking ones
# only regular files.
STREAMING_READERS = {
    "Control file": read_control_file,
    "MIDI": read_midi_file,
    "Lyrics": Lyrics.load,
    "`oto.ini`": lambda path: read_entries(path, []),
    "TOML": Presets,
    "Patch": PatchScript.from_file,
}
SEEKING_READERS = {
    "Height map": read_height_map,
    "Photo": read_photo,
    "SOFA": Hrtf.load,
    "Mesh": read_shape,
    "Corpus": Corpus.load,
    "Voice": Voice.load,
    "Sounding object": SoundingObject.load,
    "HRTF generator": Generator.load,
    "HRTF answers": lambda path: calibration.Calibration(path, model=GENERATOR),
    "Learned model": lambda path: LearnedModel.load(path, "hits"),
}


def sparse(path, size_bytes=2**34, ending=b""):
    """Writes a huge file of zeros that takes no disk space, with `ending` after them."""
    with path.open("wb") as file:
        file.truncate(size_bytes)
        file.seek(size_bytes)
        file.write(ending)


def endless(path):
    """Makes a named pipe, into which a thread writes rows for ever."""

    def pour():
        with suppress(BrokenPipeError), path.open("wb", buffering=0) as pipe:
            while True:
                pipe.write(b"0,a,1\n" * 10_000)

    os.mkfifo(path)
    threading.Thread(target=pour, daemon=True).start()


def holding(content):
    """Returns a function that writes `content` to a path."""
    return lambda path: path.write_bytes(content.encode() if isinstance(content, str) else content)


def midi(events):
    """Returns a function that writes a MIDI file whose one track holds these bytes."""
    return holding(b"MThd" + struct.pack(">IHHH4sI", 6, 0, 1, 1, b"MTrk", len(events)) + events)


def npy(shape, dtype="<f4"):
    """Returns the header of a .npy file that claims this shape, without any data."""
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        file, {"descr": dtype, "fortran_order": False, "shape": shape}
    )
    return file.getvalue()


def corpus_with(name, content, packing=zipfile.ZIP_STORED):
    """Returns a function that writes the stored corpus with one member added or replaced."""

    def make(path):
        with zipfile.ZipFile(FIXTURES / "corpus-1.corpus") as old:
            members = {each: old.read(each) for each in old.namelist()} | {name: content}
        with zipfile.ZipFile(path, "w", packing) as new:
            for each in members.items():
                new.writestr(*each)

    return make


def bomb(start):
    """Returns a function that writes a zip bomb, whose array unpacks to `start` and 500 MB of
    zeros. The zip's directory states that size truly."""

    def make(path):
        def packed(content):
            packer = zlib.compressobj(wbits=-15)
            return packer.compress(content) + packer.flush(zlib.Z_FULL_FLUSH)

        with (
            zipfile.ZipFile(FIXTURES / "corpus-1.corpus") as old,
            zipfile.ZipFile(path, "w") as new,
        ):
            new.writestr("header.npy", old.read("header.npy"))
            new.writestr("a.npy", packed(start) + packed(bytes(2**20)) * 500)
            member = new.getinfo("a.npy")
            member.compress_type, member.file_size = zipfile.ZIP_DEFLATED, len(start) + 500 * 2**20

    return make


def vast_directory(path):
    """Writes a zip file that claims a central directory of 2 GB."""
    sparse(path, 2**31, struct.pack("<4s4H2IH", b"PK\5\6", 0, 0, 9, 9, 2**31, 0, 0))


def long_wav(path):
    """Writes a WAV file of 2 GB of silence, which takes no disk space."""
    form = (b"WAVEfmt ", 16, 1, 1, 48_000, 96_000, 2, 16)
    path.write_bytes(struct.pack("<4sI8sIHHIIHH4sI", b"RIFF", 2**31 + 36, *form, b"data", 2**31))
    os.truncate(path, 2**31 + 44)


def sofa(**datasets):
    """Returns a function that writes a SOFA file with these HDF5 datasets."""

    def make(path):
        with h5py.File(path, "w") as file:
            file.attrs["SOFAConventions"] = "SimpleFreeFieldHRIR"
            file["Data.SamplingRate"] = [48_000]
            for name, options in datasets.items():
                file.create_dataset(name.replace("_", "."), **options)

    return make


def crowd(path):
    """Writes a small scene that holds 300 copies of a finely meshed sphere."""
    scene = trimesh.Scene(trimesh.creation.icosphere(5))
    for index in range(300):
        scene.graph.update(f"copy {index}", matrix=np.eye(4), geometry=next(iter(scene.geometry)))
    scene.export(path)


def many_directions(path):
    """Writes an HRTF generator that claims 100,000 directions."""
    arrays = GENERATOR._stored | {"directions_deg": np.zeros((100_000, 2))}
    generator.FORMAT.save(path, {"credit": ""}, arrays)


def all_audio(path):
    """Reads a whole audio file into memory, at 48 kHz."""
    FileInput(path).read_all(48_000, str(path))


SPECTRA = {"data": np.ones((100_000, 2, 3), "f4")}
NESTED = b"[" * 100_000
# By file name: how it is made, what reads it, and words of the refusal.
CLAIMS = {
    "rows.csv": (holding("time,name,value\n" + "0,a,1\n" * 3_000_000), read_control_file, "lines"),
    "wide.csv": (
        holding("time,name,value\n" + "\u0301\u0316" * 10**6),
        read_control_file,
        "line 2",
    ),
    "ruby.txt": (holding("\n" + "桜" * 19_000), Lyrics.load, "line 2: it has over 1000"),
    "key.toml": (holding("a." * 9000 + "a = 1"), Presets, "32 parts"),
    "nest.toml": (holding("a = " + "[\n" * 100_000), Presets, "not valid TOML"),
    "tables.toml": (holding("[[preset]]\n" * 5000), Presets, "over 4096"),
    "erased.mid": (midi(b"\xff" * 4_000_000), read_midi_file, "has no end"),
    "wait.mid": (midi(b"\xff" * 200 + b"\0\x90<d"), read_midi_file, "longer than MIDI allows"),
    "years.mid": (midi(b"\xff\xff\xff\x7f\x90<d"), read_midi_file, "48 hours"),
    "long.wav": (long_wav, all_audio, "93.2 minutes"),
    "slow.wav": (
        lambda path: soundfile.write(path, np.zeros((20, 1024)), 100),
        all_audio,
        "too many to resample",
    ),
    "endless.wav": (endless, FileInput, "the most for audio through a pipe"),
    "bomb.corpus": (bomb(npy((125 * 2**20,))), Corpus.load, "damaged"),
    "bzip.corpus": (corpus_with("a.npy", npy((0,)), zipfile.ZIP_BZIP2), Corpus.load, "damaged"),
    "shape.corpus": (corpus_with("0_air_gains.npy", npy((2**32,))), Corpus.load, "damaged"),
    "hollow.corpus": (corpus_with("a.npy", npy((2**40,), "<U0")), Corpus.load, "damaged"),
    "flat.corpus": (corpus_with("a.npy", npy((2**40, 0))), Corpus.load, "damaged"),
    "nest.corpus": (
        corpus_with("header.npy", npy((len(NESTED),), "|u1") + NESTED),
        Corpus.load,
        "damaged",
    ),
    "directory.corpus": (vast_directory, Corpus.load, "damaged"),
    "directions.model": (many_directions, Generator.load, "damaged"),
    "empty.sofa": (sofa(Data_IR={"shape": (60_000, 2, 1000), "dtype": "f8"}), Hrtf.load, "claims"),
    "words.sofa": (
        sofa(Data_IR={"shape": (1000, 2, 1), "dtype": "S1000000"}),
        Hrtf.load,
        "its own numbers",
    ),
    "bins.sofa": (
        sofa(Data_Real=SPECTRA, Data_Imag=SPECTRA, N={"data": [0, 1, 24_000]}),
        Hrtf.load,
        "too large",
    ),
    "crowd.glb": (crowd, read_shape, "5,000,000 triangles"),
    "bomb.3mf": (bomb(b"<"), read_shape, "the most for a mesh"),
    "meshes.tar.gz": (holding(""), read_shape, "Unpack it"),
}
CASES = {
    **{
        f"sparse {name}": (sparse, read)
        for name, read in (STREAMING_READERS | SEEKING_READERS).items()
    },
    **{f"pipe {name}": (endless, read) for name, read in STREAMING_READERS.items()},
    # Nobody writes to these.
    **{f"pipe {name}": (os.mkfifo, read) for name, read in SEEKING_READERS.items()},
    **CLAIMS,
}


def answer(path, make, read):
    """Makes a file, reads it and removes it. Returns the refusal, or a text that begins "fault"."""
    make(path)
    try:
        read(path)
    except TreadleError as error:
        return str(error)
    except Exception as error:
        return f"fault: {type(error).__name__}"
    finally:
        path.unlink()
    return "fault: it was read"


if __name__ == "__main__":
    # The true limit would take 4 GB of disk.
    audio.PIPE_LIMIT = replace(audio.PIPE_LIMIT, max_bytes=2**22)
    used_bytes = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used_bytes + SPARE_MEMORY_BYTES,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (HANG_CPU_S,) * 2)
    print(
        json.dumps({name: answer(Path(sys.argv[1], name), *it[:2]) for name, it in CASES.items()})
    )
