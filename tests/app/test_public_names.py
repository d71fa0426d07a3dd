import treadle
import treadle.plugins


def test_every_public_name_can_be_imported():
    for package in (treadle, treadle.plugins):
        assert [getattr(package, name).__name__ for name in package.__all__] == package.__all__
    assert "render" in dir(treadle)
