"""Numbers and seasons as they are written for people."""

import pytest

from ensocast.readout.schemas import Season
from ensocast.readout.sentences.wording import likelihood, percent, phase, season_span, signed


def test_a_chance_is_never_written_as_certain():
    chances = (0, 0.004, 0.006, 0.994, 0.996, 1)
    assert [percent(chance) for chance in chances] == ["<1%", "<1%", "1%", "99%", ">99%", ">99%"]
    assert {percent(stored / 10_000) for stored in range(10_001)}.isdisjoint({"0%", "100%"})


def test_the_word_for_a_chance_agrees_with_the_percentage_beside_it():
    chances = (0.54, 0.654, 0.656, 0.894, 0.896, 0.99)
    words = ["about as likely as not"] * 2 + ["likely"] * 2 + ["very likely"] * 2
    assert [likelihood(chance) for chance in chances] == words


def test_a_number_has_a_sign_unless_it_rounds_to_zero():
    assert [signed(value) for value in (1.26, -1.26, 0.04, -0.04)] == ["+1.3", "−1.3", "0.0", "0.0"]


def test_a_phase_begins_at_its_threshold():
    assert [phase(value) for value in (-0.5, -0.49, 0.49, 0.5)] == ["la_nina", "neutral", "neutral", "el_nino"]


@pytest.mark.parametrize(
    ("centre", "span"),
    [
        ("2012-11", "October to December 2012"),
        ("2012-12", "November 2012 to January 2013"),
        ("2013-01", "December 2012 to February 2013"),
        ("2013-02", "January to March 2013"),
    ],
)
def test_a_season_across_the_new_year_names_both_years(centre, span):
    assert season_span(Season(season="", month=centre, value=0, categories=None, strength=None)) == span
