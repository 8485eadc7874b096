"""The summary, the stage and the headline agree with the table of seasons in every hindcast of a real record."""

import re
from itertools import pairwise

import numpy as np
import pytest

from ensocast.common.months import parse_month
from ensocast.common.terms import LABELS, Hints
from ensocast.operations.train import Plan, train
from ensocast.readout.documents import hindcasts, views
from ensocast.readout.sentences.spells import shown_seasons
from ensocast.readout.sentences.wording import percent, season_span
from ensocast.store import catalog

PHASE_OF = {"El Niño": "el_nino", "La Niña": "la_nina", "Neutral conditions": "neutral"}
CLAIM = re.compile(
    r"(El Niño|La Niña|Neutral conditions) (?:is|are|becomes?|remains?) (still )?"
    r"(very likely|likely|the likeliest outcome|more likely than not|also possible)"
    r"(?: again)? (?:in|by) (.*?) \((\S+) chance"
)
LEAST_PERCENT = {"very likely": 90, "likely": 66, "more likely than not": 50, "also possible": 34}


@pytest.fixture(scope="module", params=["blend", "kaf"])
def every_hindcast(request, open_home, tmp_path_factory):
    """The starter is real HadISST, and needs no shared data."""
    home = open_home(tmp_path_factory.mktemp("summary") / "home", empty=True)
    train(home, [], Hints(), Plan(starter=True))
    with home.read() as connection:
        artifact = catalog.require_active(connection)
        observed = {
            season.month: season.category for season in views.observed_seasons(connection, artifact, "nino34").seasons
        }
        inits = catalog.hindcast_inits(connection, artifact)
        return [hindcasts.as_forecast(connection, init, request.param, "nino34") for init in inits], list(
            observed.items()
        )


def printed(season):
    return {phase: round(100 * chance) for phase, chance in season.categories}


def test_the_stage_follows_the_observed_season_and_the_next_six(every_hindcast):
    bodies, observed = every_hindcast
    now_at = {parse_month(centre) + 1: category for centre, category in observed}
    for body in bodies:
        now = now_at[parse_month(body.init)]
        coming = [phase for season in body.seasons[:6] for phase, chance in season.categories if chance > 0.5]
        watched = [phase for phase in coming if phase not in (now, "neutral")]
        assert (body.stage.now, body.stage.watch) == (now, watched[0] if watched else None), body.init
        assert not watched or body.summary.startswith(LABELS[watched[0]])
        is_skilful = body.skill_horizon and body.skill_horizon > 6
        assert not (watched and is_skilful) or re.search(rf"\. {LABELS[watched[0]]} (is|becomes) ", body.headline)
        first_claim = CLAIM.search(body.headline)
        if first_claim and first_claim[2]:  # It is "still" so.
            assert PHASE_OF[first_claim[1]] == now, body.headline
    assert {body.stage.watch for body in bodies} == {None, "el_nino", "la_nina"}


def test_the_summary_is_short_and_begins_with_the_forecast(every_hindcast):
    for body in every_hindcast[0]:
        first_month = re.search(r"[A-Z][a-z]+ \d{4}", body.summary)[0]
        assert len(body.summary.split()) <= 40
        assert not body.summary.startswith("In ") and parse_month(first_month) >= parse_month(body.init), body.summary


def test_every_claim_is_in_the_table_and_none_is_of_a_near_tie_or_after_a_dip(every_hindcast):
    claims = 0
    for body in every_hindcast[0]:
        seasons = shown_seasons(body)
        spans = [season_span(season) for season in seasons]
        for subject, still, word, span, stated in CLAIM.findall(f"{body.summary} {body.headline}"):
            claims += 1
            phase, place = PHASE_OF[subject], spans.index(span)
            assert stated == percent(getattr(seasons[place].categories, phase))
            chances = printed(seasons[place])
            if word == "the likeliest outcome":
                assert chances.pop(phase) - max(chances.values()) >= 5, body.headline
            else:
                assert chances[phase] >= LEAST_PERCENT[word], body.headline
            if still and word in LEAST_PERCENT:
                has_held = np.array([printed(season)[phase] >= LEAST_PERCENT[word] for season in seasons[: place + 1]])
                is_behind = np.array(
                    [max(printed(season), key=printed(season).get) != phase for season in seasons[: place + 1]]
                )
                assert (has_held | is_behind)[has_held.argmax() :].all(), body.headline
        if leans := re.search(r"leans back towards (.*)\.", body.headline):
            assert any(max(printed(season), key=printed(season).get) == PHASE_OF[leans[1]] for season in seasons)
    assert claims > 600


def test_the_headline_goes_in_the_order_of_time(every_hindcast):
    for body in every_hindcast[0]:
        months = []
        for sentence in re.split(r"(?<=[a-z)])\. ", body.headline):
            centres = [season.month for season in body.seasons if season_span(season) in sentence]
            months.append(
                parse_month(centres[0] if centres else re.search(r"[A-Z][a-z]+ \d{4}", sentence)[0])
                if re.search(r"\d{4}", sentence)
                else months[-1]
            )
        assert all(earlier <= later for earlier, later in pairwise(months)), body.headline
