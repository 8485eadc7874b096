"""Time two long runs: the paper's on CCSM4, and a service that has issued forecasts for a century.

The first has 13,200 training months of 31,984 cells, then 2,400 hindcasts. It is the whole of `fit_model`, so the
blend, tuning and calibration are timed along with KAF and the LIM. `python -m benchmarks.long_run century` runs the
second alone.
"""

import shutil
import statistics
import sys
import tempfile
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import process_cost, seconds, show
from ensocast.common.months import format_month, parse_month
from ensocast.common.terms import Hints, Recipe
from ensocast.model.fitting import fit_model
from ensocast.model.forecasting import run_model
from ensocast.operations.intake import ingest
from ensocast.operations.settling import settle_scores
from ensocast.operations.train import Plan, train
from ensocast.readout.documents import hindcasts, questions, revisions, views
from ensocast.readout.documents.issued_skill import issued_skill
from ensocast.settings import Settings
from ensocast.sst.gridded.coordinates import tropical_band
from ensocast.sst.record import Record
from ensocast.store import catalog, tables
from ensocast.store.home import Home
from ensocast.store.inputs import records
from tests.support.synthetic import ocean, ocean_values, save

TRAINING = 13200
HINDCASTS = 2400
CELLS = 31984

DECADE = 120  # months
LAST_INIT = parse_month("2019-12")


def make_record():
    grid, *_ = tropical_band(np.linspace(-29.8, 19.8, 125), np.linspace(28.5, 289.5, 256))
    fields = ocean_values(grid.lat, grid.lon, TRAINING + HINDCASTS, modes=300)
    fields[:, CELLS:] = np.nan
    return Record("synthetic", grid, 12 + np.arange(len(fields)), fields)


def experiment():
    record = make_record()
    until = int(record.months[TRAINING - 1])
    model, _ = fit_model(record, Recipe(until=until, bandwidth=1, basis_size=400))
    run_model(model, record, until + 1, record.last).outlooks()


def main(folder):
    paper_sized_run(folder)
    century_of_forecasts(folder)


def paper_sized_run(folder):
    fields = make_record().fields[:TRAINING, :CELLS].astype(float)
    show("baseline: the Gram product", seconds(lambda: fields @ fields.T), "s")
    fields = None
    elapsed, peak, _ = process_cost([sys.executable, "-m", "benchmarks.long_run"], folder)
    show("all models, then the hindcasts", elapsed, "s", at_most=600)
    show("peak memory", peak, "GB", at_most=10)
    show("of which the record and the stored fields", 4 * CELLS * (2 * TRAINING + HINDCASTS) / 1e9, "GB")
    show("one kernel matrix", 8 * TRAINING**2 / 1e9, "GB")


def century_of_forecasts(folder):
    """Time uncached answers from a home with 100 years of forecasts, beside one with 10. Both have the same record."""
    world = ocean("1915-01", 105)
    with Home(Settings(home=folder / "young", database_url=None)) as home:
        train(home, [save(world.isel(time=slice(1 - DECADE)), folder / "old.nc")], Hints(), Plan())
        ingest(home, [save(world.isel(time=slice(1 - DECADE, None)), folder / "decade.nc")], Hints())
    shutil.copytree(folder / "young", folder / "old")

    with (
        Home(Settings(home=folder / "young", database_url=None)) as young,
        Home(Settings(home=folder / "old", database_url=None)) as old,
    ):
        for home, decades in ((young, 1), (old, 10)):
            with home.write() as connection:
                issue_monthly(connection, decades)
                settle = partial(settle_scores, connection, 1, records.digests(connection, 1))
                show(f"summing {10 * decades} years anew, after a revision", seconds(settle), "s")
                show("checking those sums in an ordinary month", 1000 * seconds(settle, 11), "ms")
        with young.read() as few, old.read() as many:
            for name, answer in ANSWERS.items():
                in_young = partial(answer, few, LAST_INIT - DECADE + 1)
                in_old = partial(answer, many, LAST_INIT - 10 * DECADE + 1)
                rounds = [(seconds(in_young), seconds(in_old)) for _ in range(51)]
                young_time, old_time = map(statistics.median, zip(*rounds, strict=True))
                show(f"{name}, 100 years", 1000 * old_time, "ms", at_most=20 if "question" in name else None)
                show("    against 10 years", old_time / young_time, "×", at_most=1.2)


def issue_monthly(connection, decades):
    """Copy the stored decade of forecasts to earlier ones, and date and log each as if it had come on time."""
    for table in (tables.issues, tables.forecasts):
        rows = connection.execute(table.select()).mappings().all()
        for n in range(1, decades):
            connection.execute(table.insert(), [{**row, "init": row["init"] - n * DECADE} for row in rows])
    connection.execute(tables.latest.delete())
    connection.execute(tables.issued_scores.delete())
    entry = {"artifact_id": catalog.require_active(connection).id, "revision": 1}
    for init in range(LAST_INIT - decades * DECADE + 1, LAST_INIT + 1):
        time = datetime.fromisoformat(day_of_issue(init)).replace(tzinfo=UTC)
        connection.execute(tables.issues.update().filter_by(init=init).values(issued_at=time, last_month=init))
        connection.execute(tables.latest.insert(), entry | {"init": init, "since": time})


def day_of_issue(init):
    return f"{format_month(init + 1)}-15"


def latest_as_of(connection, init):
    """Find what was latest when the forecast from an init came. A home's first init has the most log after it."""
    return views.find_issue(connection, "latest", None, as_of=day_of_issue(init))


def question_about(init):
    return questions.parse_question(init, 1, None, format_month(init + 3), format_month(init + 5), "mean")


def ask_as_of(connection, init):
    return questions.answer(connection, latest_as_of(connection, init), "blend", "nino34", question_about(init))


def ask_hindcast(connection, _):
    found = hindcasts.find(connection, None, "blend", "nino34")
    return questions.hindcast_answer(found, question_about(found.init))


ANSWERS = {  # each takes a connection and the home's first init
    "finding a forecast as_of": latest_as_of,
    "its revisions": lambda connection, init: revisions.revision_list(connection, latest_as_of(connection, init), ""),
    "a question as_of": ask_as_of,
    "a question to a hindcast": ask_hindcast,
    "the issued scores": lambda connection, _: issued_skill(connection, catalog.require_active(connection), "nino34"),
}


if __name__ == "__main__":
    if sys.argv[1:] == ["century"]:
        with tempfile.TemporaryDirectory() as scratch:
            century_of_forecasts(Path(scratch))
    else:
        experiment()
