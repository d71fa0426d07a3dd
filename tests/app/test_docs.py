"""The manual's Python examples run, and its commands, flags and links exist."""

import importlib.util
import re
import socket
import textwrap
from functools import cache
from pathlib import Path

import pytest
import soundfile
import typer.main

import treadle
from benchmarks.shared.signals import RATE, noise
from tests.support import reference
from tests.support.live.hosting import needs_lv2, needs_pyo
from tests.support.paths import ROOT
from treadle.cli import app
from treadle.patches import built_in, built_in_names

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.S | re.M)
NEEDS = {"Lv2(": needs_lv2, "Pyo(": needs_pyo}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    found = BLOCK.findall(page.read_text("utf-8"))
    return [textwrap.dedent(code) for marked, code in found if marked == language]


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


class BriefEngine(treadle.Engine):
    """Plays by the clock, never on the devices of whoever runs the tests, and cuts waits short."""

    def __init__(self, patch, **options):
        super().__init__(patch, backend="none", midi_port="none", **options)

    def wait(self, seconds=None):
        super().wait(0.03)


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """With the files that the examples take for granted."""
    monkeypatch.chdir(tmp_path)
    Path("my_patch.py").write_text(blocks(PAGES[0], "python")[0])
    Path("roads/gravel").mkdir(parents=True)
    soundfile.write("roads/gravel/ride.wav", noise(0.5), RATE)


@pytest.fixture
def own_port():
    with socket.socket(type=socket.SOCK_DGRAM) as sink:
        sink.bind(("127.0.0.1", 0))
        yield sink.getsockname()[1]


@pytest.mark.parametrize(
    "code",
    [
        pytest.param(
            code, id=f"{page.stem}-{number}", marks=[NEEDS[it] for it in NEEDS if it in code]
        )
        for page in PAGES
        for number, code in enumerate(blocks(page, "python"))
    ],
)
@pytest.mark.usefixtures("readers_folder")
def test_an_example_runs_and_its_patch_sounds(monkeypatch, own_port, code):
    from tests.support.everything import mics

    monkeypatch.setattr(treadle, "Engine", BriefEngine)
    # It listens on any free port, and sends only to this test.
    code = re.sub(r'(?<="127.0.0.1", )\d+', str(own_port), code).replace(", 9000,", ", 0,")
    names = {}
    exec(code, names)
    if "build" in names:
        note = [(0.1, "midi", "note_on note=60 velocity=100")] * ("patch.keys()," in code)
        result = treadle.render(names["build"], input=mics(), control=note, seconds=2)
        assert result.headphones.any()
    if "client" in names:  # a script leaves that to its exit
        names["client"]._sock.close()


@each_page
def test_no_block_escapes_these_tests(page):
    assert "```" not in prose(page), "it is left open"
    languages = {marked for marked, _ in BLOCK.findall(page.read_text("utf-8"))}
    assert languages <= {"python", "sh", "c", "csv", "toml", "text"}


@cache
def commands():
    return dict(typer.main.get_command(app).commands)


def mistakes_in(line):
    """Of a line that begins with a command: its unknown subcommands, flags and settings."""
    words, inner, command = re.split(r" #| \| | && ", line)[0].split(), commands(), None
    while inner and words and re.fullmatch(r"[a-z]\w*", words[0]):
        if (command := inner.get(word := words.pop(0))) is None:
            return [word]
        inner = getattr(command, "commands", None)
    options = command.params if command else typer.main.get_command(app).params
    known = {"--help", *(flag for each in options for flag in each.opts + each.secondary_opts)}
    rest = " ".join(words)
    wrong = [flag for flag in re.findall(r"(?<![\w-])--?[a-z][\w-]*", rest) if flag not in known]
    if "--set" in known and words and words[0] in built_in_names():
        settings = built_in(words[0]).settings
        wrong += [name for name in re.findall(r"--set '?([a-z_]+)=", rest) if name not in settings]
    return wrong


def test_a_wrong_command_flag_or_setting_is_seen():
    assert mistakes_in("render walk -o a.wav --set surface=wood --set steps.gain_db=-3") == []
    assert mistakes_in("render walk --output a.wav --set ground=wood") == ["--output", "ground"]
    assert mistakes_in("material train photo FOLDER") == ["photo"]


@each_page
def test_commands_flags_and_settings_exist(page):
    shell = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    spans = [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(page))]
    lines = [line.removeprefix("treadle ") for line in shell + spans if line.startswith("treadle ")]
    # Prose often leaves out the first word, as in `play --watch`.
    lines += [span for span in spans if " -" in span and span.split()[0] in commands()]
    assert {line: wrong for line in lines if (wrong := mistakes_in(line))} == {}
    modules = re.findall(r"python -m ((?:benchmarks|tests|treadle)[\w.]*)", " ".join(shell + spans))
    assert [module for module in modules if not importlib.util.find_spec(module)] == []


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    lost = []
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            lost.append(f"{name}#{anchor}")
    assert lost == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in prose(PAGES[0])] == []


def test_the_plugin_reference_is_current():
    assert reference.PAGE.read_text("utf-8") == reference.text(), reference.__doc__
