import pytest

from urbanmorph_gis.errors import InputError
from urbanmorph_gis.generators.courtat.history import Phase, parse_history

ONE_PHASE = "version = 1\n[[phase]]\nsettlements = 5\n"


def test_a_phase_inherits_from_the_last_and_the_first_from_the_options():
    text = ONE_PHASE + "sprawl = 0.5\n[[phase]]\nsettlements = 7\nwindow = 'moving'\nmax_length = 'unlimited'"
    first, second = parse_history(text, Phase(window=300, max_length=500, construction=0.1)).phases
    assert first == Phase(settlements=5, window=300, max_length=500, construction=0.1, sprawl=0.5)
    assert second == Phase(settlements=7, construction=0.1, sprawl=0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"version": 1}', "not valid TOML"),
        ("[[phase]]\nsettlements = 5", "no version"),
        ("version = 2", "reads version 1"),
        ("version = true", "reads version 1"),
        ("version = 1", "no phases"),
        ("version = 1\n[phase]\nsettlements = 5", "no phases"),
        ("version = 1\n[[phases]]\nsettlements = 5", "Did you mean phase"),
        ("version = 1\n[[phase]]\nsprawl = 0", "Phase 1: say how long"),
        (ONE_PHASE + "organization = 1", "Did you mean organisation"),
        (ONE_PHASE + "construction = 1.5", "construction must be from 0 to 1"),
        (ONE_PHASE + "spacing = nan", "spacing must be"),
        (ONE_PHASE + "spacing = '10'", "spacing must be"),
        (ONE_PHASE + "window = [1, 2]", "window must be"),
        (ONE_PHASE + "[[phase]]\nsettlements = 2.5", "Phase 2: settlements must be a whole number"),
        (ONE_PHASE + "max_length = 5", "settlement stands at least 10 m"),
        (ONE_PHASE + "[[phase]]\nsettlements = 200000", "past the limit"),
        ("start = [[0, 0, 0, 0]]\n" + ONE_PHASE, "two different ends"),
        ("start = [0, 0, 9, 0]\n" + ONE_PHASE, "start must list"),
    ],
)
def test_a_faulty_history_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_history(text, Phase())
