"""The headline agrees with the table of chances, on real hindcasts and on made-up tables."""

import re
from dataclasses import replace

import numpy as np
import pytest

from ensocast.common.months import NAMES, parse_month
from ensocast.common.terms import Hints
from ensocast.model.body import body_of
from ensocast.operations.checking.change import Inputs
from ensocast.operations.intake import take_in
from ensocast.operations.train import Plan, train
from ensocast.readout import schemas
from ensocast.readout.documents import hindcasts
from ensocast.readout.sentences.headline import Background, headline, title
from ensocast.readout.sentences.spells import shown_seasons
from ensocast.readout.sentences.wording import whole_percent
from ensocast.sst.gridded.files import STARTER, read_files
from ensocast.store import catalog
from tests.support.homes import forecast
from tests.support.needs import ERSST

MONTH = rf"(?:{'|'.join(NAMES)}) \d{{4}}"
SUBJECTS = {"El Niño": "el_nino", "La Niña": "la_nina", "Neutral conditions": "neutral"}
CLAIM = (
    rf"(likely than not|very likely|likely|likeliest outcome|possible)"
    rf"[a-z ]* [A-Z]\w+(?: \d{{4}})? to ({MONTH}) \(([<>]?\d+)% chance\)"
)
NO_BACKGROUND = Background({}, {})


@pytest.fixture(scope="module")
def home(open_home, tmp_path_factory):
    home = open_home(tmp_path_factory.mktemp("headline"), empty=True)
    train(home, [], Hints(), Plan(starter=True))
    return home


def hindcast(home, init, index="nino34"):
    with home.read() as connection:
        return hindcasts.as_forecast(connection, parse_month(init), "blend", index)


def months_named(text):
    return [parse_month(found) for found in re.findall(MONTH, text)]


def claims(text):
    """Read a headline as a person would. Yield each chance's phase, word, season (as its centre) and percentage."""
    subject = None
    for sentence in text.split(". "):
        subject = next((phase for label, phase in SUBJECTS.items() if sentence.startswith(label)), subject)
        for word, last_month, percentage in re.findall(CLAIM, sentence):
            yield subject, word, parse_month(last_month) - 1, percentage


def clear_leader(chances):
    """The phase that is five points ahead of the others as they are printed, or None."""
    printed = {phase: whole_percent(chance) for phase, chance in chances.items()}
    *_, second, first = sorted(printed, key=printed.get)
    return first if printed[first] - printed[second] >= 5 else None


def assert_agrees_with_its_table(body):
    text = headline(body, NO_BACKGROUND).replace("−", "-")
    init = parse_month(body.init)
    horizon = body.skill_horizon or 0
    table = {parse_month(season.month): season.categories.model_dump() for season in body.seasons}
    likeliest = {centre: clear_leader(chances) for centre, chances in table.items()}
    assert max(months_named(text)) <= init + horizon, text
    assert not re.search(r"\b(0|100)%|probabl", text), text

    conditions, shown = re.search(r"showed (.*) conditions \((\S+)\s°C", text).groups()
    for value in (float(shown), body.observed):
        strength = ("neutral", "weak", "moderate", "strong", "very strong")[min(int(abs(value) / 0.5), 4)]
        assert conditions.startswith(strength), text
    present = "neutral" if conditions == "neutral" else "el_nino" if body.observed > 0 else "la_nina"

    told = list(claims(text))
    assert len(set(told)) == len(told) == text.count("% chance"), text
    told = [claim for claim in told if claim[1] != "likely than not"]  # a watch, which test_summary.py checks
    for phase, word, centre, percentage in told:
        printed = {"<1": 0, ">99": 100}.get(percentage) or int(percentage)
        assert abs(printed - 100 * table[centre][phase]) < 0.501, text
        low, high = {"very likely": (90, 100), "likely": (66, 89), "possible": (34, 50)}.get(word, (33, 65))
        assert low <= printed <= high, text
        assert likeliest[centre] == phase or word == "possible", text

    # Every change of the likeliest phase is told, in order and from its first season, up to the horizon.
    course = [(phase, centre) for phase, word, centre, _ in told if word != "possible"]
    assert course == sorted(course, key=lambda claim: claim[1]), text
    clear = [centre for centre in range(init + 1, init + horizon) if likeliest[centre]]
    before = present
    for centre in clear:
        assert likeliest[centre] == before or (likeliest[centre], centre) in course, text
        before = likeliest[centre]
    if not clear:
        return
    assert course[-1][1] == clear[-1] or course[-1][0] == "neutral", text
    ended = {present, *(likeliest[centre] for centre in clear)} - {"neutral", before}
    is_back = ended & {likeliest[centre] for centre in range(init + horizon, init + 1 + len(shown_seasons(body)))}
    assert ("leans back" in text) == bool(is_back), text

    values = [body.observed, *(lead.value for lead in body.leads[1:])]
    for verb, shown, month in re.findall(rf"to (peak at|reach|ease to) about (\S+)\s°C in ({MONTH})", text):
        lead = parse_month(month) - init
        assert abs(float(shown) - values[lead]) < 0.0501, text
        if verb == "peak at":
            towards = np.sign(values[lead]) * np.array(values[lead - 1 : lead + 2])
            assert towards[1] == towards.max() >= 0.5, text
        if verb == "ease to":
            assert np.sign(body.observed) * values[lead] < abs(body.observed), text


def every_hindcast(home, model):
    """Yield the hindcasts of Niño 3.4 from every init. This is quicker than asking for each."""
    with home.read() as connection:
        artifact = catalog.require_active(connection)
        stored = hindcasts.load(connection, artifact, model, "nino34")
        horizons = [catalog.skill_horizon(connection, artifact.id, model, "nino34", month) for month in range(12)]
        last = hindcasts.as_forecast(connection, None, model, "nino34").model_dump(by_alias=True)
    distribution = stored.held_out()
    for row, init in enumerate(stored.inits.tolist()):
        body = body_of(distribution.only(row), phases=True)
        yield schemas.Forecast(
            **last | body | {"init": body["leads"][0]["month"], "skill_horizon": horizons[init % 12], "stage": None}
        )


def test_every_hindcast_of_the_starter_agrees_with_its_table(home):
    bodies = list(every_hindcast(home, "blend"))
    assert len(bodies) > 300
    for body in bodies:
        assert_agrees_with_its_table(body)


def test_every_hindcast_of_ersst_agrees_with_its_table(data, open_home, tmp_path):
    home = open_home(tmp_path, empty=True)
    train(home, [ERSST], Hints(), Plan())
    bodies = list(every_hindcast(home, "blend"))
    assert len(bodies) > 400
    for body in bodies:
        assert_agrees_with_its_table(body)


def test_made_up_tables_agree_with_their_headlines(home):
    body = hindcast(home, "2012-04")
    body.stage = None
    random = np.random.default_rng(0)
    for _ in range(1500):
        body.skill_horizon = random.choice([None, *range(25)])
        body.observed = round(random.integers(-4, 5) / 2 + random.choice([0, -0.001, 0.004, -0.04, 0.2]), 3)
        path = body.observed + random.normal(0, 0.35, 25).cumsum()
        for lead, value in zip(body.leads, path, strict=True):
            lead.value = value
        for season, value in zip(body.seasons, path[1:], strict=False):
            odds = np.exp(random.uniform(0.5, 6) * np.array([value - 0.5, 0, -value - 0.5]))
            season.categories.el_nino, season.categories.neutral, season.categories.la_nina = odds / odds.sum()
        assert_agrees_with_its_table(body)


@pytest.mark.parametrize(
    ("init", "story"),
    [
        ("1997-08", r"(very )?strong El Niño.*peak at about \+2.* in (Nov|Dec)\w+ 1997 \(90% range"),
        ("1998-02", r"El Niño is still.*Neutral conditions become.*1998.*La Niña becomes.*1998"),
        ("2010-09", r"moderate La Niña.*peak at about −.* in (Nov|Dec)\w+ 2010"),
        ("2012-04", r"neutral conditions"),
        ("2015-08", r"strong El Niño.*peak at about \+2.* in (Nov|Dec)\w+ 2015"),
    ],
)
def test_it_tells_the_story_of_real_years(init, story, home):
    told = hindcast(home, init).headline
    assert re.search(story, told), told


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
    assert re.search("peak.*2022.*very likely.*2023", told), told
    assert "record" not in forecast(home, "2022-03").headline


def with_chances(body, observed, horizon, chances):
    """Give a hindcast the chances of El Niño and La Niña by season. The last pair holds for all later seasons."""
    body.observed = observed
    body.skill_horizon = horizon
    body.stage = None
    for position, season in enumerate(body.seasons):
        el_nino, la_nina = chances[min(position, len(chances) - 1)]
        season.categories = schemas.Phases(el_nino=el_nino, neutral=1 - el_nino - la_nina, la_nina=la_nina)
    return body


def test_its_numbers_are_the_forecasts(home):
    chances = [(0.3, 0), (0.3, 0), (0.54, 0), (0.99, 0), (0.6, 0), (0.6, 0), (0.1, 0.5), (0.1, 0.6)]
    body = with_chances(hindcast(home, "2012-04"), 0.496, 12, chances)
    for lead in body.leads:
        lead.value, lead.quantiles["5"], lead.quantiles["95"] = 1.2 - abs(lead.lead - 5) / 5, 0.4, 2.1
    assert headline(body, Background({}, {parse_month("2012-06"): 0.9})).replace("\xa0", " ") == (
        "In April 2012 the Pacific showed neutral conditions (+0.496 °C). Since the previous month, the forecast for "
        "June 2012 has become 0.3 °C cooler. El Niño becomes the likeliest outcome in June to August 2012 (54% "
        "chance). El Niño is very likely by July to September 2012 (99% chance). The index is forecast to peak at "
        "about +1.2 °C in September 2012 (90% range +0.4 to +2.1). La Niña becomes the likeliest outcome in October to "
        "December 2012 (50% chance). La Niña is still the likeliest outcome in February to April 2013 (60% chance). "
        "After April 2013 the forecast has little skill."
    )


@pytest.mark.parametrize(
    ("horizon", "told"),
    [(9, "La Niña becomes likely again in July to September 2012 (70% chance)"), (4, "leans back towards La Niña")],
)
def test_an_event_that_ends_and_returns_is_not_told_as_over(horizon, told, home):
    body = with_chances(hindcast(home, "2012-04"), -0.8, horizon, [(0, 0.8), (0, 0.4), (0, 0.4), (0, 0.7)])
    assert told in headline(body, NO_BACKGROUND)


def test_a_near_even_chance_of_an_event_is_not_hidden_behind_neutral_seasons(home):
    body = with_chances(hindcast(home, "2012-04"), 0, 9, [(0.1, 0), (0.2, 0), (0.46, 0), (0.2, 0)])
    told = headline(body, NO_BACKGROUND)
    assert "Neutral conditions are still likely in May to July 2012 (80% chance)" in told
    assert "El Niño is also possible in June to August 2012 (46% chance)" in told


def test_near_ties_are_not_narrated_and_nothing_is_still_likely_after_a_dip(home):
    tied = with_chances(hindcast(home, "2012-04"), -0.8, 9, [(0, 0.8), (0, 0.51), (0, 0.49), (0, 0.51), (0, 0.7)])
    told = headline(tied, NO_BACKGROUND)
    assert "Neutral" not in told
    assert "La Niña is likely in November 2012 to January 2013 (70% chance)" in told


def test_only_a_notable_change_is_told(home):
    body = hindcast(home, "2012-04")
    may = body.leads[1]
    for change, is_told in ((0.1, False), (0.2, True)):
        told = headline(body, Background({}, {parse_month(may.month): may.value - change}))
        assert ("previous month" in told) == is_told


def test_only_an_observed_product_is_called_the_pacific(home):
    body = hindcast(home, "2012-04")
    body.data.product = "ccsm4"
    assert headline(body, NO_BACKGROUND).startswith("In April 2012 the supplied data showed")


def test_an_index_without_phases_gets_no_el_nino(home):
    told = hindcast(home, "1997-10", "dmi").headline
    assert ("Indian Ocean Dipole index was +" in told, "Niñ" in told) == (True, False)


def test_the_title_names_an_event_only_while_it_is_under_way(home):
    assert title(hindcast(home, "2010-09")) == "La Niña hindcast from September 2010"
    assert title(hindcast(home, "2015-08")) == "El Niño hindcast from August 2015"
    assert title(hindcast(home, "2012-04")) == "El Niño and La Niña hindcast from April 2012"
    assert title(hindcast(home, "2015-08", "dmi")) == "Indian Ocean Dipole hindcast from August 2015"
    assert title(forecast(home, "2021-12")) == "La Niña outlook from December 2021"
