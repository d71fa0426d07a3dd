"""Tests the server's access checks and limits, on a panel that the test starts."""

import http.client
import json
import socket
import stat
from typing import Annotated

import pytest
import websocket

import treadle
from benchmarks.shared.command import TREADLE, refusal
from benchmarks.shared.live.jack_server import JackServer, finish, read_until
from benchmarks.shared.live.panel_client import Client
from benchmarks.shared.signals import rms_db
from tests.support.live.waiting import eventually
from treadle.panel.access import Access
from treadle.panel.client import KEPT_FRAMES, MAX_UNACKNOWLEDGED
from treadle.plugins import Noise
from treadle.user_files import user_folder


def hiss(patch, path: str = "", colour: Annotated[str, "red", "*.paint"] = "pink", count: int = 1):
    """Builds a patch of noise, with settings of several kinds."""
    patch.headphones(Noise(name="hiss", level_db=-30))


def get(rig, path, **headers):
    """Sends a GET request to the rig's panel, and returns the status and the body."""
    connection = http.client.HTTPConnection("127.0.0.1", rig.panel.port, timeout=20)
    connection.request("GET", path, headers=headers)
    response = connection.getresponse()
    answer = response.status, response.read()
    connection.close()
    return answer


def test_everything_needs_the_token_and_the_panels_own_host_and_origin(start):
    rig = start(hiss)
    (rig.folder / "a take.wav").write_text("sound")
    paths = ["/?token={}", "/static/{}/main.js", "/files/a%20take.wav?token={}"]
    for path in paths:
        good = path.format(rig.token)
        assert get(rig, good)[0] == 200
        assert get(rig, good, Host="localhost:9999")[0] == 200  # through a tunnel
        for token in ("0" * 32, rig.token[:-1], "%C3%A9", ""):
            assert get(rig, path.format(token))[0] in (403, 404)
        for host in ("other.example", "localhost.other.example", "localhost@other.example", "["):
            assert get(rig, good, Host=host)[0] in (400, 403)
        for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
            assert get(rig, good, Origin=origin)[0] == 403
    for options in ({"origin": "http://other.example"}, {"host": "other.example"}):
        with pytest.raises(websocket.WebSocketBadStatusException, match="403"):
            rig.client(**options)
    with pytest.raises(websocket.WebSocketBadStatusException, match="403"):
        Client(rig.panel.url[:-1])
    assert rig.panel._listener.getsockname()[0] == "127.0.0.1"


def test_on_a_network_addresses_and_the_machines_name_pass_but_no_other_name():
    local, shared = Access("127.0.0.1", "127.0.0.1"), Access("0.0.0.0", "0.0.0.0")
    for host in ("192.0.2.7:8642", f"{socket.gethostname()}.local"):
        assert shared.refusal(host, f"http://{host}", shared.token) is None
        assert local.refusal(host, None, local.token)
    assert shared.refusal("other.example", None, shared.token)
    assert local.token == shared.token
    assert stat.S_IMODE((user_folder() / "panel-token").stat().st_mode) == 0o600


def test_a_page_names_no_path_and_no_code(start, tmp_path):
    marker, script = tmp_path / "ran", tmp_path / "patch.py"
    script.write_text(f"open({str(marker)!r}, 'w').close()\ndef build(patch): pass")
    rig = start(hiss)
    (rig.folder / "blue.paint").touch()
    client = rig.client()
    for title in (str(script), "../patch.py", "lv2"):
        assert "unknown patch" in client.ask("selector.choose", title=title)["error"]
    for name in ("path", "colour"):
        for label in (str(script), "../patch.py", "other.paint"):
            assert "does not offer" in client.ask("selector.pick", name=name, label=label)["error"]
    assert "must be a number" in client.ask("selector.pick", name="count", label="a.py")["error"]
    for name, label in (("colour", "red"), ("colour", "blue.paint"), ("count", "3")):
        assert "error" not in client.ask("selector.pick", name=name, label=label)
    assert rig.engine._session.recipe.settings == {
        "colour": str(rig.folder / "blue.paint"),
        "count": 3,
    }
    for path in ("/files/..%2Fpatch.py?token={}", "/static/{}/..%2Fpanel.py"):
        assert get(rig, path.format(rig.token))[0] == 404
    assert not marker.exists()


MALFORMED = [
    "",
    "[]",
    "{" * 9,
    "[" * 200_000,
    '{"do": 5}',
    '{"do": "common.describe"}',
    '{"do": "selector.change", "with": {"name": "path", "value": "x"}}',
    '{"do": "common.set", "with": []}',
    '{"do": "common.set", "with": {"name": "hiss.level_db"}}',
    '{"do": "common.mute", "with": {"muted": "yes"}}',
    '{"do": "client.note", "with": {"key": 300, "velocity": 1}}',
    '{"do": "common.save_preset", "with": {"name": "\\ud800"}}',
    *(
        '{"do": "common.set", "with": {"name": "hiss.level_db", "value": ' + value + "}}"
        for value in ("NaN", "1e999", "99", "9" * 5000, "null", "true", "{}", '"x"', "[0]")
    ),
]


def test_malformed_and_oversized_messages_are_refused_without_harm(start):
    rig = start(hiss)
    client, before = rig.client(), rig.engine.controls()
    for text in MALFORMED:
        client.socket.send(text)
    client.socket.send_binary(b"\xff" * 9)
    client.until(lambda: len(client.replies) == len(MALFORMED) + 1)
    assert not [reply for reply in client.replies if "That failed" in reply["error"]]
    greedy = rig.client()
    with pytest.raises((OSError, websocket.WebSocketException, json.JSONDecodeError)):  # noqa: PT012
        greedy.send("singing.read", text="a" * 2**21)
        greedy.until(lambda: False)
    with socket.create_connection(("127.0.0.1", rig.panel.port)) as stranger:
        stranger.sendall(b"\0\xff not HTTP\r\n\r\n")
        assert b"400" in stranger.recv(100)
    assert rig.engine.controls() == before
    assert "error" not in client.ask("common.set", name="hiss.level_db", value=-40)
    assert rms_db(rig.hear()[:, 0]) == pytest.approx(-40, abs=1)


def test_a_stalled_page_holds_a_bounded_amount_and_catches_up(start):
    rig = start(hiss)
    stalled, lively = rig.client(), rig.client()
    stalled.send("client.listen", listening=True)
    lively.until(lambda: len(lively.frames) > 2 * (MAX_UNACKNOWLEDGED + KEPT_FRAMES))
    rig.engine.set("hiss.level_db", -50)
    lively.until(lambda: lively.values["hiss.level_db"] == -50)
    stalled.socket.settimeout(0.2)
    sent = []
    with pytest.raises(websocket.WebSocketTimeoutException):
        sent.extend(stalled.socket.recv() for _ in range(10 * MAX_UNACKNOWLEDGED))
    assert len(sent) == MAX_UNACKNOWLEDGED
    stalled.socket.settimeout(30)
    stalled.send("client.seen")
    stalled.read()
    assert len(stalled.frames) == KEPT_FRAMES
    assert stalled.values["hiss.level_db"] == -50


def test_the_keys_of_a_page_that_goes_are_let_go(start):
    rig = start("bow", settings={"phrase": False})
    player, watcher = rig.client(), rig.client()
    player.send("client.note", key=60, velocity=100)
    watcher.until(lambda: watcher.topics["notes"] == [60])
    player.socket.shutdown()
    watcher.until(lambda: watcher.topics["notes"] == [])


def test_a_taken_port_is_named_and_an_unused_folder_is_not_left(start, tmp_path):
    rig = start(hiss)
    with pytest.raises(treadle.TreadleError, match=f"{rig.panel.port}: Address already in use"):
        treadle.Panel(rig.engine, rig.panel.port, folder=tmp_path / "other")
    rig.close()
    assert not rig.folder.exists()
    assert not (tmp_path / "other").exists()


@pytest.mark.slow
@pytest.mark.parametrize("words", [["--panel", "resonator"], ["resonator", "--panel", "0"]])
def test_the_command_serves_a_panel_with_or_without_a_port(tmp_path, words):
    programs = JackServer()  # never started: there is no sound device
    try:
        options = ["--backend", "none", "--panel-folder", tmp_path / "kept", "--json"]
        process = programs.spawn([*TREADLE, "play", *words, *options])
        url = read_until(process.stderr, "Ctrl-C stops.").partition("Panel: ")[2].split()[0]
        client = Client(url)
        client.ask("common.record", recording=True)
        client.until(lambda: client.frames[-1]["recorded_s"] > 0.1)
        assert finish(process)["backend"] == "none"
        client.socket.shutdown()
    finally:
        programs.close()
    assert len(eventually(lambda: list((tmp_path / "kept").glob("take-*.wav")))) == 2
    assert "add --panel" in refusal("play", "resonator", "--panel-folder", tmp_path)
