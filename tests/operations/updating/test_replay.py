"""Ten years of daily checks, by the real rules and store, against a publisher that fails in every way."""

import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import sqlalchemy as sa
import time_machine

from ensocast.common.months import format_month, month_of
from ensocast.common.terms import Hints
from ensocast.errors import EnsocastError
from ensocast.operations.train import Plan, train
from ensocast.operations.updating import update as updating
from ensocast.operations.updating.decisions import Attempt, Stop, next_step
from ensocast.sst.gridded.cf import from_xarray
from ensocast.store import artifacts, checks, records, tables
from tests.support.homes import issued
from tests.support.publisher import FULL, SMALL
from tests.support.synthetic import met_office_bytes, ocean, save

FIRST, TRAINED = month_of(1981, 1), month_of(2000, 12)
START, DAYS, CALM_DAYS = datetime(2001, 2, 3, 6, tzinfo=UTC), 3653, 45
QUIET = [Attempt("small", "unchanged")]


class MetOffice:
    """Each month comes one to four months late. The full file follows the small one by some days."""

    def __init__(self, server, world):
        self.server, self.world, self.random = server, world, random.Random(0)
        self.last, self.due, self.full_due, self.down_until = TRAINED, START, None, START
        self.editions = {SMALL: [], FULL: []}
        self.revisions = np.zeros(world.time.size, int)
        self.release(FULL, START)

    def release(self, name, now):
        first = FIRST if name == FULL else self.last - self.last % 12  # the small file restarts each January
        part = self.world.isel(time=slice(first - FIRST, self.last - FIRST + 1))
        self.editions[name].append((met_office_bytes(part, 1), now.timestamp()))

    def revise(self, month):
        self.world.sst.values[month - FIRST] += self.random.uniform(0.02, 0.1)
        self.revisions[month - FIRST] += 1

    def publish(self, now):
        new = now >= self.due
        if new:
            self.last = max(self.last + 1, month_of(now.year, now.month) - self.random.choice([2, 2, 3]))
            self.due = now + timedelta(days=self.random.choice([30] * 8 + [60, 100]))
        if revising := self.random.random() < (0.2 if new else 0.005):
            self.revise(self.last - self.random.choice([0, 1, 2, 30]))
        if new or revising:
            self.release(SMALL, now)
            self.full_due = self.full_due or now + timedelta(days=self.random.randrange(12))

    def begin_day(self, now, calm):
        """Set up the server, and return what it will answer: the editions' dates, and the faults."""
        if not calm:
            self.publish(now)
            if self.random.random() < 0.004:
                self.down_until = now + timedelta(days=self.random.randrange(1, 40))
        if self.full_due and now >= self.full_due:
            self.release(FULL, now)
            self.full_due = None
        for name, editions in self.editions.items():
            luck = 1 if calm else self.random.random()
            edition = self.random.choice(editions[-5:]) if luck < 0.02 else editions[-1]
            self.server.files[name], self.server.dates[name] = edition
            faults = [self.random.choice([404, 500, "html", "cut"])] if 0.02 <= luck < 0.06 else []
            self.server.faults[name] = [503] * 3 if now < self.down_until and not calm else faults
        return dict(self.server.dates), [tuple(self.server.faults[name]) for name in self.editions]


def test_every_month_ends_with_its_newest_values_and_no_needless_revision(online, publisher, tmp_path, monkeypatch):
    world = ocean(years=31, step=(10, 20))
    home = online(empty=True, download_attempts=1)
    train(home, [save(world.isel(time=slice(240)), tmp_path / "first.nc")], Hints(), Plan())
    office, publisher.validator = MetOffice(publisher, world), "Last-Modified"
    monkeypatch.setattr("httpx.create_ssl_context", lambda: False)  # slow, and there is no HTTPS here
    monkeypatch.setattr(
        "ensocast.operations.drafts._body", lambda *_: {}
    )  # what is issued matters here, not its numbers
    monkeypatch.setattr(artifacts, "read", cache(artifacts.read))
    failures, settled = 0, None
    for day in range(DAYS + CALM_DAYS):
        served = office.begin_day(now := START + timedelta(days=day), calm=day >= DAYS)
        if settled and served == settled[0] and next_step(replace(settled[1], now=now), QUIET) == Stop():
            continue  # the rules stop at one conditional request, which the same answer as yesterday's would end
        if settled:
            with time_machine.travel(now - timedelta(days=1)), home.write() as connection:
                checks.finish(connection, checks.start(connection), "unchanged", "The last of the quiet days.")
        with time_machine.travel(now):
            try:
                outcome, _ = updating.update(home)
            except EnsocastError:
                outcome, failures = "failed", failures + 1
            went_well = outcome != "failed" and not any(served[1])
            settled = (
                (served, updating.known_of(updating.Followed(home, None, "hadisst", "extend", publisher.url)))
                if went_well
                else None
            )

    with home.read() as connection:
        stored = records.load(connection, records.get(connection, 1))
        query = (
            sa.select(sa.func.count(tables.fields.c.month))
            .group_by(tables.fields.c.month)
            .order_by(tables.fields.c.month)
        )
        editions = np.array(connection.scalars(query).all())
    published = from_xarray(world, Hints()).between(FIRST, office.last)
    np.testing.assert_array_equal(stored.fields, published.fields)
    revised = office.revisions[: len(editions)]
    assert (editions <= 1 + revised).all()
    forecasts = issued(home)
    assert sorted(forecasts) == [format_month(month) for month in range(TRAINED, office.last + 1)]
    for init in range(TRAINED, office.last + 1):
        assert forecasts[format_month(init)] <= 1 + (editions - 1)[init - FIRST - 35 : init - FIRST + 1].sum()
    assert (office.last - TRAINED > 110, editions.sum() - len(editions) > 15, failures > 100) == (True,) * 3
    assert publisher.statuses(FULL).count(200) < 250
