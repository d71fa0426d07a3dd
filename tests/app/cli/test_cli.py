"""Tests the `treadle` command as a user runs it: renders, listings, refusals and Ctrl-C."""

import os
import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

import treadle
from benchmarks.shared.command import TREADLE, refusal, report, run
from benchmarks.shared.signals import peak_db
from treadle.cli import doctor
from treadle.plugins.material_hits.segmentation import DEFAULT_PARTS


def test_render_writes_what_the_api_gives(tmp_path):
    files = ["-o", "out.wav", "--shaker-out", "shaker.wav", "--plot", "plot.png"]
    options = ["--seconds", 1.5, "--rate", 44_100, "--seed", 7, "--block", 37]
    settings = ["--set", "surface=wood", "--set", "steps.gain_db=-6"]
    counts = report("render", "walk", *files, *options, *settings, cwd=tmp_path)
    expected = treadle.render(
        "walk",
        seconds=1.5,
        rate_hz=44_100,
        seed=7,
        settings={"surface": "wood", "steps.gain_db": -6},
    )
    assert soundfile.info(tmp_path / "out.wav").subtype == "FLOAT"
    assert np.array_equal(soundfile.read(tmp_path / "out.wav")[0], expected.headphones)
    assert np.array_equal(soundfile.read(tmp_path / "shaker.wav")[0], expected.shaker)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert (counts["seconds"], counts["steps"]) == (1.5, 3)
    assert max(counts["levels"]["headphones_db"]) == pytest.approx(peak_db(expected.headphones))


def test_what_a_patch_prints_stays_out_of_the_json(tmp_path):
    (tmp_path / "chatty.py").write_text("print('hello')\ndef build(patch):\n    print('again')\n")
    assert report("render", "chatty.py", "-o", "a.wav", cwd=tmp_path)["seconds"] == 5


@pytest.mark.slow(after=4)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("render wlak -o a.wav", "Did you mean 'walk'?"),
        ("render mine.py -o a.wav", "mine.py does not exist"),
        ("render walk -o a.wav --set surfase=wood", "Did you mean 'surface'?"),
        ("render walk -o a.wav --set surface=wod", "Did you mean 'wood'?"),
        ("render walk -o a.wav --set gain_db=3", "Did you mean 'steps.gain_db'?"),
        ("render walk -o a.wav --set steps.gian_db=3", "Did you mean 'steps.gain_db'?"),
        ("render walk -o a.wav --set steps.gain_db=90", "use -120 to 24"),
        ("render walk -o a.wav --set surface", "NAME=VALUE"),
        ("render walk -o a.wav --input gone.wav", "gone.wav does not exist"),
        ("render walk -o a.wav --seconds -1", "seconds = -1.0 is out of range"),
        ("render walk -o a.wav --seconds nan", "out of range"),
        ("render walk -o a.wav --rate 12", "sample rate = 12 is out of range"),
        ("render walk -o a.wav --block 0", "block size = 0 is out of range"),
        ("render walk -o a.wav --plot a.txt", "picture extension"),
        ("render walk -o a.wav --plot no/a.png", "does not exist"),
        ("render cloud -o a.wav --set source=a.wav", "a.wav is already an input"),
        ("render walk", "--out"),
        ("play walk --backend jak", "Did you mean 'jack'?"),
        ("play walk --backend jack --record a.wav", "JACK"),
        ("play cloud --record a.wav --set source=a.wav", "a.wav is already an input"),
        ("play walk --shaker-channel 1", "must not reach the ears"),
        ("plugins modalbnk", "Did you mean 'ModalBank'?"),
    ],
)
def test_bad_input_gets_a_message_and_harms_nothing(tmp_path, arguments, message):
    (tmp_path / "a.wav").write_text("precious")
    assert message in refusal(*arguments.split(), cwd=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_ctrl_c_ends_a_render_with_a_fade_and_a_valid_file(tmp_path):
    command = [
        *TREADLE,
        "render",
        "resonator",
        "-o",
        "a.wav",
        "--seconds",
        "3000",
        "--set",
        "modes=9000",
    ]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        while (
            process.poll() is None and sum(p.stat().st_size for p in tmp_path.iterdir()) < 500_000
        ):
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    samples, _ = soundfile.read(tmp_path / "a.wav")
    assert peak_db(samples[-50:]) < -55
    assert peak_db(samples[-5000:]) > -25


@pytest.mark.slow
def test_listings():
    patches = {patch["name"]: patch for patch in report("patches")["patches"]}
    assert patches["walk"]["settings"]["surface"] == "gravel"
    assert "GroundForce" in [plugin["name"] for plugin in report("plugins")["plugins"]]
    assert "attack_ms" in [item["name"] for item in report("plugins", "ground_force")["parameters"]]
    assert isinstance(report("devices")["devices"], list)
    for command, expected in [
        ("patches", "plugin (required)"),
        ("plugins", "ModalBank"),
        ("plugins walker", "steps_per_minute"),
        ("doctor", "SIMD path"),
        ("--version", treadle.__version__),
    ]:
        assert expected in run(*command.split()).stdout


def test_doctor_says_how_to_get_what_is_missing():
    hidden = "import ctypes.util; ctypes.util.find_library = lambda name: None\n"
    program = f"import soundfile\n{hidden}import treadle.cli; treadle.cli.main()"
    output = subprocess.check_output([sys.executable, "-c", program, "doctor", "--json"], text=True)
    assert "apt install jackd2" in output
    assert sys.platform != "linux" or "apt install libportaudio2" in output


def test_doctor_follows_an_extra_into_those_that_it_names(monkeypatch):
    requirements = [
        "numpy>=1",
        "lost-core<2,>=1",
        'lost-inner>=1; extra == "inner"',
        'Pillow; extra == "inner"',
        'treadle[inner,other]; extra == "outer"',
        'lost-elsewhere; extra == "elsewhere"',
    ]
    monkeypatch.setattr(doctor.metadata, "requires", lambda name: requirements)
    assert doctor.missing_packages() == ["lost-core"]
    assert doctor.missing_packages("outer") == ["lost-inner"]


def test_with_no_device_the_demo_writes_new_files(tmp_path):
    if report("doctor")["can_play"]:
        pytest.skip("the demo would play aloud on this machine")
    (tmp_path / "treadle-demo.wav").write_text("precious")
    counts = report("demo", cwd=tmp_path)
    assert (tmp_path / "treadle-demo.wav").read_text() == "precious"
    assert (tmp_path / counts["plot"]).exists()
    assert peak_db(soundfile.read(tmp_path / counts["out"])[0]) > -12
    assert counts["limited_s"] < 0.1


def modules_loaded_by(arguments, folder):
    """Runs a `treadle` command, and returns the names of the modules that it imported."""
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules));"
        "from treadle.__main__ import main; main()"
    )
    command = [sys.executable, "-c", script, *arguments.split()]
    return set(subprocess.check_output(command, cwd=folder, text=True).splitlines()[-1].split())


def test_the_material_commands_load_no_model_until_one_needs_it(tmp_path):
    loaded = modules_loaded_by("material train hits --help", tmp_path)
    assert "treadle.cli.material.train" in loaded
    models = {"plugins.material_hits", "plugins.transfer", "plugins.learned.model_file", "studio"}
    assert not loaded & {f"treadle.{name}" for name in models}
    # That help cannot read the default from the module that holds it.
    assert f"by default {DEFAULT_PARTS}." in " ".join(run("material", "guess", "-h").stdout.split())


def test_a_render_loads_only_its_own_command_and_plugins(tmp_path):
    loaded = modules_loaded_by("render walk --seconds 0.1 -o a.wav", tmp_path)

    def inside(package):
        return {name.split(".")[2] for name in loaded if name.startswith(f"treadle.{package}.")}

    assert inside("cli") == {"render", "render_plot", "shared"}
    assert "footsteps" in inside("plugins")
    assert not inside("plugins") & {"bike", "hosting", "lyrics", "material_hits", "transfer"}
    assert not loaded & {"treadle.live.engine", "treadle.panel", "treadle.studio"}
    assert not loaded & {"scipy", "numba", "matplotlib", "sounddevice", "jack"}


def test_a_render_survives_a_closed_standard_error(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    (tmp_path / "mine.py").write_text("def build(patch): patch.headphones(patch.mics(1))")
    subprocess.run([*TREADLE, "render", "mine.py", "-o", "out.wav"], cwd=tmp_path, stderr=writer)
    os.close(writer)
    assert soundfile.info(tmp_path / "out.wav").duration == 5


@pytest.mark.slow
def test_a_picture_that_does_not_fit_on_the_disk(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    arguments = ["render", "walk", "-o", "a.wav", "--seconds", 0.01, "--plot", "a.png"]
    assert "cannot write a.png" in refusal(*arguments, cwd=tmp_path, preexec_fn=limit_files)
    assert [path.name for path in tmp_path.iterdir()] == ["a.wav"]


@pytest.mark.slow
def test_text_that_the_terminal_cannot_show_is_escaped(tmp_path):
    (tmp_path / "song.txt").write_text("さくら", "utf-8")
    plain = {**os.environ, "PYTHONIOENCODING": "ascii"}
    result = run("lyrics", "follow", "song.txt", "--keys", "aua", cwd=tmp_path, env=plain)
    assert (result.returncode, result.stdout.split()[0]) == (0, r"\u3055")
