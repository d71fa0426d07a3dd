"""Tests that the manual's Python examples run, and that its commands, flags, links and source paths
exist."""

import fnmatch
import importlib.util
import os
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
EVALUATION = ROOT / "docs" / "evaluation"
SOURCE_FOLDERS = (
    *("app", "engine", "native", "patches", "plugins", "studio"),
    *(".ci", "benchmarks", "docs", "examples", "scripts", "tests"),
)


def page_id(page):
    """Returns a page's name in test ids, such as `reverb` or `evaluation/reverb`."""
    return page.relative_to(ROOT).with_suffix("").as_posix().removeprefix("docs/")


each_page = pytest.mark.parametrize("page", PAGES, ids=page_id)


def blocks(page, language):
    """Returns the code of a page's fenced blocks in one language."""
    found = BLOCK.findall(page.read_text("utf-8"))
    return [textwrap.dedent(code) for marked, code in found if marked == language]


def prose(page):
    """Returns a page's text without its fenced blocks."""
    return BLOCK.sub("", page.read_text("utf-8"))


class BriefEngine(treadle.Engine):
    """An Engine that opens no sound or MIDI device, and whose waits last only a moment."""

    def __init__(self, patch, **options):
        super().__init__(patch, backend="none", midi_port="none", **options)

    def wait(self, seconds=None):
        super().wait(0.03)


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """Changes to a temporary folder that holds the files that the examples read."""
    monkeypatch.chdir(tmp_path)
    Path("my_patch.py").write_text(blocks(PAGES[0], "python")[0])
    Path("roads/gravel").mkdir(parents=True)
    soundfile.write("roads/gravel/ride.wav", noise(0.5), RATE)


@pytest.fixture
def own_port():
    """Gives a local UDP port that this test holds, for an example to send to."""
    with socket.socket(type=socket.SOCK_DGRAM) as sink:
        sink.bind(("127.0.0.1", 0))
        yield sink.getsockname()[1]


@pytest.mark.slow(after=3)
@pytest.mark.parametrize(
    "code",
    [
        pytest.param(
            code, id=f"{page_id(page)}-{number}", marks=[NEEDS[it] for it in NEEDS if it in code]
        )
        for page in PAGES
        for number, code in enumerate(blocks(page, "python"))
    ],
)
@pytest.mark.usefixtures("readers_folder")
def test_an_example_runs_and_its_patch_sounds(monkeypatch, own_port, code):
    from tests.support.everything import mics

    monkeypatch.setattr(treadle, "Engine", BriefEngine)
    # Make the example listen on any free port, and send only to this test.
    code = re.sub(r'(?<="127.0.0.1", )\d+', str(own_port), code).replace(", 9000,", ", 0,")
    names = {}
    exec(code, names)
    if "build" in names:
        note = [(0.1, "midi", "note_on note=60 velocity=100")] * ("patch.keys()," in code)
        result = treadle.render(names["build"], input=mics(), control=note, seconds=2)
        assert result.headphones.any()
    if "client" in names:  # the example leaves its socket open until the process exits
        names["client"]._sock.close()


@each_page
def test_no_block_escapes_these_tests(page):
    assert "```" not in prose(page), "it is left open"
    languages = {marked for marked, _ in BLOCK.findall(page.read_text("utf-8"))}
    assert languages <= {"python", "sh", "c", "csv", "toml", "text"}


@cache
def commands():
    """Returns the subcommands of `treadle`, by name."""
    return dict(typer.main.get_command(app).commands)


def mistakes_in(line):
    """Returns the unknown subcommands, flags and settings in the arguments of `treadle`."""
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
    """Returns the link anchors that GitHub makes from a page's headings."""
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


@cache
def source_paths():
    """Returns every file and folder in the source folders, in the form `/native/dsp/fft.c`."""
    found = (path for folder in SOURCE_FOLDERS for path in (ROOT / folder).rglob("*"))
    return [f"/{path.relative_to(ROOT).as_posix()}" for path in found]


def missing_paths(text):
    """Returns the source paths in a text that match nothing in the repository.

    A source path begins with a top-level folder, or has a folder and a source file's suffix. It may
    be a glob, and may leave out leading folders. One with `NAME` or `my_` in it is a placeholder.
    """
    words = re.findall(r"(?<![\w./*~$-])[\w.][\w.-]*/[\w./*-]*", text)
    paths = [word.rstrip("./") for word in words if not re.search(r"NAME|my_|^\.\.?/", word)]
    return [
        path
        for path in paths
        if path.partition("/")[0] in SOURCE_FOLDERS or re.search(r"\.(py|c|h|inc|js)$", path)
        if path not in SOURCE_FOLDERS and not fnmatch.filter(source_paths(), f"*/{path}")
    ]


def test_a_missing_source_path_is_seen():
    assert missing_paths("`native/dsp/fft.c`, `dsp/*.h`, `tests/`, plugins/NAME.py, /a/b") == []
    assert missing_paths("`pytest tests/gone` checks dsp/gone.h.") == ["tests/gone", "dsp/gone.h"]


@each_page
def test_source_paths_exist(page):
    spans = re.findall(r"`([^`]+)`", prose(page))
    link_texts = re.findall(r"\[([^\]]+)\]\(", prose(page))
    assert missing_paths("\n".join(spans + link_texts + blocks(page, "sh"))) == []


def linked_pages(page):
    """Returns the paths of the pages that a page links to."""
    names = re.findall(r"\]\((?!http)([^)#]+\.md)", prose(page))
    return {Path(os.path.normpath(page.parent / name)) for name in names}


def test_the_readme_lists_every_page_of_the_manual():
    assert {*ROOT.glob("docs/*.md"), EVALUATION / "README.md"} - linked_pages(PAGES[0]) == set()


def test_the_index_and_the_manual_both_link_to_every_evaluation_page():
    index = EVALUATION / "README.md"
    topics = set(EVALUATION.glob("*.md")) - {index}
    assert topics - linked_pages(index) == set()
    assert topics.difference(*map(linked_pages, ROOT.glob("docs/*.md"))) == set()


def test_the_plugin_reference_is_current():
    assert reference.PAGE.read_text("utf-8") == reference.text(), reference.__doc__
