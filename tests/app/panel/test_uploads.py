"""Tests uploading clips to the panel's folder."""

import http.client

from treadle.panel.server import MAX_CLIP_BYTES


def post(rig, query, content):
    """Posts content to the panel's /clips, and returns the status and the text of the response."""
    connection = http.client.HTTPConnection("127.0.0.1", rig.panel.port, timeout=20)
    connection.request("POST", f"/clips?{query}", content)
    response = connection.getresponse()
    answer = response.status, response.read().decode()
    connection.close()
    return answer


def test_a_clip_lands_in_the_folder_under_a_name_of_the_panels(start, tmp_path):
    rig = start("resonator")
    own = f"token={rig.token}&name="
    assert post(rig, "name=a.wav", b"x")[0] == 403
    assert post(rig, f"{own}patch.py", b"x")[0] == 400
    assert post(rig, f"{own}a.wav", bytes(MAX_CLIP_BYTES + 1))[0] == 413
    names = [post(rig, f"{own}..%2F..%2Fa%00.WAV", content)[1] for content in (b"1", b"2")]
    assert [(rig.folder / name).read_bytes() for name in names] == [b"1", b"2"]
    assert sorted(tmp_path.rglob("*.*")) == sorted(rig.folder / name for name in names)
