"""Tests that the public names can be imported, and are those pinned in public_api.txt."""

import treadle
import treadle.plugins
from tests.support import public_api


def test_every_public_name_can_be_imported():
    for package in (treadle, treadle.plugins):
        assert [getattr(package, name).__name__ for name in package.__all__] == package.__all__
    assert "render" in dir(treadle)


def test_names_signatures_flags_addresses_and_the_abi_are_as_pinned():
    pinned, current = set(public_api.PINNED.read_text("utf-8").splitlines()), public_api.current()
    assert sorted(pinned - current) == [], "programs rely on these"
    assert sorted(current - pinned) == [], "pin them: python -m tests.support.public_api"
