import pytest
from hypothesis import given
from hypothesis import strategies as st

from ensocast.common.months import format_month, parse_month, parse_years, season_name
from ensocast.errors import BadInput


@pytest.mark.parametrize(
    "text",
    [
        *("2017-03", "2017-3", " 2017/03 ", "2017.03", "201703", "20170315", "2017M03", "3/2017", "03.2017"),
        *("Mar 2017", "march 2017", "2017 Mar", "MAR-2017", "2017–03", "２０１７-０３", "15 Mar 2017", "March 1, 2017"),
        *("2017-03-01", "2017-03-15T12:00:00Z", "2017-03-01 00:00:00", "15/03/2017", "03/15/2017", "03/03/2017"),
    ],
)
def test_months_as_people_type_them(text):
    assert format_month(parse_month(text)) == "2017-03"


@pytest.mark.parametrize(
    "text", ["", "2017", "2017-13", "2017-00", "17-03", "Mar-17", "2017.1", "2017-03-45", "ju 2017"]
)
def test_what_is_not_a_month_is_refused(text):
    with pytest.raises(BadInput, match="YYYY-MM"):
        parse_month(text)


def test_a_date_that_could_be_either_order_is_not_guessed():
    with pytest.raises(BadInput, match="day first or month first"):
        parse_month("01/03/2017")


@given(st.integers(0, 12 * 10000 - 1))
def test_every_month_survives_a_round_trip(month):
    assert parse_month(format_month(month)) == month


def test_base_periods_and_seasons():
    assert parse_years("1991-2020") == parse_years(" 1991 – 2020") == (1991, 2020)
    assert season_name(parse_month("2018-01")) == "DJF"
    with pytest.raises(BadInput, match="base period"):
        parse_years("2020-1991")
