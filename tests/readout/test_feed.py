"""Which revisions the feed tells its subscribers of."""

import feedparser

from ensocast.common.terms import Hints, Recipe
from ensocast.operations.train import Plan, train
from ensocast.readout.files import feed
from ensocast.store import tables


def add_revision(connection, revision, warming):
    """Store the first forecast again, with its mean at lead 9 warmer by so many °C."""
    issue = connection.execute(tables.issues.select().filter_by(revision=1)).mappings().one()
    connection.execute(tables.issues.insert(), {**issue, "revision": revision})
    key = {"revision": 1, "model": "blend", "index_name": "nino34"}
    forecast = connection.execute(tables.forecasts.select().filter_by(**key)).mappings().one()
    forecast["body"]["leads"][9]["value"] += warming
    connection.execute(tables.forecasts.insert(), {**forecast, "revision": revision})


def test_a_revision_gets_an_entry_of_its_own_once_it_has_moved_the_forecast_far_enough(sqlite_home):
    with sqlite_home.write() as connection:
        ids = [[entry.id for entry in feedparser.parse(feed.atom(connection, ".")).entries]]
        for revision, warming in enumerate([0.149, 0.15, 0.25, 0.1], start=2):
            add_revision(connection, revision, warming)
            entries = feedparser.parse(feed.atom(connection, ".")).entries
            ids.append([entry.id for entry in entries])
    # The third is a small step, but far from what subscribers saw. The fifth is near that, but a large step.
    newest, middle, first = ids[-1]
    assert ids == [[first], [first], [middle, first], [middle, first], [newest, middle, first]]
    assert [entry.link.rpartition("&")[2] for entry in entries] == ["revision=5", "revision=4", "revision=2"]
    assert "up to 0.15 °C" in entries[0].content[0].value


def test_a_revision_on_another_base_period_says_so(sqlite_home):
    train(sqlite_home, [], Hints(), Plan(Recipe(base=(1984, 1985))))
    with sqlite_home.read() as connection:
        revised, first = feedparser.parse(feed.atom(connection, ".")).entries
    assert ["new base period, 1984-1985" in entry.content[0].value for entry in (revised, first)] == [True, False]
