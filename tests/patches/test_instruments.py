import pytest

from tests.support.instruments import controller, on
from tests.support.signals import peak_db, rms_db
from treadle import render

PATCHES = ["mallets", "bow", "foley"]


@pytest.mark.parametrize("name", PATCHES)
def test_with_no_midi_it_plays_a_phrase_clear_of_the_limiter(name):
    result = render(name)
    assert 4 < len(result.headphones) / 48_000 < 12
    assert -20 < peak_db(result.headphones) < -2
    assert peak_db(result.shaker) > -35
    assert not render(name, settings={"phrase": False}, seconds=1).headphones.any()


@pytest.mark.parametrize("name", PATCHES)
def test_the_expression_pedal_turns_it_down(name):
    def level_db(value):
        control = [controller(0, 11, value), on(0.1, 46)]
        return rms_db(
            render(name, settings={"phrase": False}, control=control, seconds=0.5).headphones
        )

    assert level_db(127) - 30 < level_db(32) < level_db(127) - 9
