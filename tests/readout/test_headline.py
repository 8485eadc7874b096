"""The headline, on the starter's real events and on made-up ones."""

import re
from dataclasses import replace

import numpy as np
import pytest

from ensocast.common.months import NAMES, parse_month
from ensocast.common.terms import Hints
from ensocast.operations.checking.change import Inputs
from ensocast.operations.intake import take_in
from ensocast.operations.train import Plan, train
from ensocast.readout import hindcasts
from ensocast.readout.headline import Background, headline, title
from ensocast.sst.gridded.files import STARTER, read_files
from tests.support.homes import forecast

AWKWARD = ("2002-06", "2004-03", "2010-08", "2012-02", "2013-03", "2014-03", "2019-01", "2020-10")


@pytest.fixture(scope="module")
def home(open_home, tmp_path_factory):
    home = open_home(tmp_path_factory.mktemp("headline"), empty=True)
    train(home, [], Hints(), Plan(starter=True))
    return home


def hindcast(home, init, index="nino34"):
    with home.read() as connection:
        return hindcasts.as_forecast(connection, parse_month(init), "blend", index)


def months_named(text):
    return [parse_month(found) for found in re.findall(rf"(?:{'|'.join(NAMES)}) \d{{4}}", text)]


@pytest.mark.parametrize(
    ("init", "story"),
    [
        ("1997-08", r"(very )?strong El Niño.*peak at about \+2.* in (Nov|Dec)\w+ 1997 \(90% range.*through .*1998"),
        ("1998-02", r"El Niño.*past its peak.*end by .*1998.*La Niña conditions probably follow"),
        ("2010-09", r"moderate La Niña.*peak at about −.* in (Nov|Dec)\w+ 2010.*through .*2011"),
        ("2012-04", r"neutral conditions"),
        ("2014-02", r"neutral conditions|weak La Niña"),
        ("2015-08", r"strong El Niño.*peak at about \+2.* in (Nov|Dec)\w+ 2015.*last month"),
    ],
)
def test_it_tells_the_story_of_real_years_and_stops_at_the_horizon(init, story, home):
    body = hindcast(home, init)
    assert re.search(story, body.headline), body.headline
    assert max(months_named(body.headline)) <= parse_month(init) + body.skill_horizon
    for horizon in (None, 0, 1, 2, 3, 5):
        told = headline(body.model_copy(update={"skill_horizon": horizon}), Background({}, {}))
        assert max(months_named(told)) <= parse_month(init) + (horizon or 0)


def test_a_record_event_is_called_one(home):
    record = read_files([STARTER], Hints())
    rows = slice(-7 * 12, -6 * 12 - 1)  # 2015, made half as strong again and moved on to 2022
    normal = np.stack([record.fields[month::12].mean(axis=0) for month in range(11)])
    fields = normal + np.linspace(1, 1.5, 11, dtype=np.float32)[:, None] * (record.fields[rows] - normal) + 0.01
    with home.sole_writer():
        take_in(home, Inputs("ingest", replace(record, months=record.months[rows] + 84, fields=fields)))
    told = forecast(home).headline
    assert re.search(
        r"very strong El Niño conditions \(\+3\.\d.°C\), a record high in data that begin in 1991", told
    ), told
    assert re.search("peak.*likely to end by .*2023.*last month", told), told
    assert "record" not in forecast(home, "2022-03").headline


def test_its_numbers_are_the_forecasts(home):
    body = hindcast(home, "2012-04").model_copy(update={"observed": 0.46, "skill_horizon": 12})
    for n, season in enumerate(body.seasons):
        odds = (0.3, 0.7, 0) if n < 2 else (0.6, 0.4, 0) if n < 6 else (0.2, 0.3 + 0.01 * (6 - n), 0.5 - 0.01 * (6 - n))
        season.categories.el_nino, season.categories.neutral, season.categories.la_nina = odds
    for lead in body.leads:
        lead.value, lead.quantiles["5"], lead.quantiles["95"] = 1.2 - abs(lead.lead - 5) / 5, 0.4, 2.1
    assert headline(body, Background({}, {parse_month("2012-06"): 0.9})).replace("\xa0", " ") == (
        "In April 2012 the Pacific showed neutral conditions (+0.46 °C). El Niño is favoured by June to August 2012 "
        "(60% chance). It should peak at about +1.2 °C in September 2012 (90% range +0.4 to +2.1). It is likely to end "
        "by October to December 2012 (80% chance). La Niña conditions probably follow (54% chance in February to April "
        "2013). Since last month, the forecast for June 2012 is 0.3 °C cooler."
    )


def test_an_index_without_phases_gets_no_el_nino(home):
    told = hindcast(home, "1997-10", "dmi").headline
    assert ("Indian Ocean Dipole index was +" in told, "Niñ" in told) == (True, False)


@pytest.mark.parametrize("model", ["blend", "kaf", "lim"])
def test_no_headline_contradicts_or_repeats_itself(model, home):
    with home.read() as connection:
        bodies = [hindcasts.as_forecast(connection, parse_month(init), model, "nino34") for init in AWKWARD]
    for body in bodies:
        told = body.headline.replace("−", "-")
        for value, month in re.findall(r"(?:peak at|reach) about (\S+).°C in (\w+ \d+)", told):
            assert abs(float(value)) >= max(0.5, round(np.sign(float(value)) * body.observed, 1)), told
            assert parse_month(month) > parse_month(body.init), told
        chances = re.findall(r"\w+ to \w+ \d+ \(\d+% chance\)", told)
        assert (len(set(chances)), bool(re.search(r"likely to end[^.]*\(50%", told))) == (len(chances), False), told


def test_the_title_names_an_event_only_while_it_is_under_way(home):
    assert title(hindcast(home, "2010-09")) == "La Niña hindcast from September 2010"
    assert title(hindcast(home, "2015-08")) == "El Niño hindcast from August 2015"
    assert title(hindcast(home, "2012-04")) == "El Niño and La Niña hindcast from April 2012"
    assert title(hindcast(home, "2015-08", "dmi")) == "Indian Ocean Dipole hindcast from August 2015"
    assert title(forecast(home, "2021-12")) == "La Niña outlook from December 2021"
