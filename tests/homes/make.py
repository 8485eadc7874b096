"""Keep what the present formats write, from a small synthetic ocean: `python -m tests.homes.make`.

It makes a home, in `exports/` a backup archive and a saved model, and in `unattended/` a home that has followed its
publishers for some years. Never replace a released one.
"""

import tarfile
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import time_machine

import ensocast
from ensocast.model.artifact.format import FORMAT
from ensocast.operations.updating.update import update
from ensocast.settings import Settings
from ensocast.store import migrate
from ensocast.store.home import Home
from tests.homes.record import record_exports, record_home, record_unattended
from tests.support.processes import run
from tests.support.publisher import publish_until, serving
from tests.support.synthetic import as_ersst, cpc_text, heat_content, ocean, save, warmer

NAME = f"schema-{migrate.HEAD}-artifact-{FORMAT}.tar.gz"
NETWORK_FLAGS = ("--season", "May-Aug", "--season", "DJF", "--total", "--normal", "1982-2001")
PRODUCT = ("--product", "synthetic")


def keep_home(world, folder):
    """Keep a home that was trained on 1981 to 2000, with the next month in a file beside it."""
    run(folder, "train", save(world.sel(time=slice("2000-12")), folder / "old.nc"), *PRODUCT)
    save(world.sel(time=["2001-01-16"]), folder / "next.nc")
    add_series(world, folder, folder)
    target = Path(__file__).with_name(NAME)
    _pack(target, folder, ["data/ensocast.db", "models_store", "next.nc"])
    record_home(target)


def keep_exports(world, folder):
    """Keep the backup of a home with heat content, a revision and a bridge, and a model saved from Python."""
    home = folder / "home"
    training = world.sel(time=slice("2000-12"))
    heat = heat_content(world)[:"2001-02"]
    (folder / "heat.txt").write_text(cpc_text(heat))
    (folder / "late.txt").write_text(cpc_text(heat[:"2000-11"]))
    save(training.sel(time=slice("1998-01", None)), folder / "sst.nc")
    save(world.sel(time=["2001-01-16"]), folder / "next.nc")
    fresher = world.sel(time=slice("1998-01", "2001-03")).copy(deep=True)
    fresher["sst"] += 0.4 + np.random.default_rng(1).normal(0, 0.03, (fresher.time.size, 1, 1))
    save(as_ersst(6)(fresher), folder / "fresher.nc")

    run(home, "train", save(training, folder / "old.nc"), "--heat", folder / "late.txt", *PRODUCT)
    run(home, "ingest", "--heat", folder / "heat.txt")
    run(home, "ingest", "--provisional", folder / "fresher.nc")
    add_series(world, home, folder)
    run(home, "backup", folder / "backup.tar.gz")
    ensocast.fit(training, heat=folder / "heat.txt").save(folder / "saved-model")

    target = Path(__file__).with_name("exports") / NAME
    _pack(target, folder, ["backup.tar.gz", "saved-model", "sst.nc", "next.nc", "fresher.nc", "heat.txt", "series.csv"])
    record_exports(target)


def keep_unattended(world, folder):
    """Keep a home that trained by itself, followed all three sources, and has forecasts whose outcomes are all known.

    It also has a pruned artifact, a revised month, a removed month of heat content, a yearly series and a network.
    """
    revised = warmer(0.2, "2000-12")(world)
    with serving() as publisher:
        urls = dict.fromkeys(("source_url", "bridge_url", "heat_url"), publisher.url)

        def check(day, published, last):
            publish_until(publisher, published, last)
            time = datetime.fromisoformat(day).replace(tzinfo=UTC)
            with time_machine.travel(time), Home(Settings(home=folder, offline=False, **urls)) as home:
                update(home)

        check("2001-02-12", world, "2000-12")
        check("2001-03-12", revised, "2001-01")
        check("2003-08-12", revised, "2003-06")
    run(folder, "heat", "remove", "1985-03")
    run(folder, "train", "--no-activate", "--delays", 6)
    run(folder, "models", "prune", "--keep", 0)
    add_series(world, folder, folder)
    yearly = (5 + heat_content(world)).groupby(lambda time: time.year).mean().round(2)
    yearly.rename("yield").rename_axis("year").to_csv(folder / "yield.csv")
    run(folder, "impacts", "add", "Yield", folder / "yield.csv", "--season", "May-Sep")
    run(folder, "impacts", "add", "Net", folder / "series.csv", "--each-column", *NETWORK_FLAGS)
    save(revised.sel(time=slice("2003-12")), folder / "world.nc")

    target = Path(__file__).with_name("unattended") / NAME
    _pack(target, folder, ["data/ensocast.db", "models_store", "world.nc"])
    record_unattended(target)


def add_series(world, home, folder):
    """Store a user's series that goes with the oscillation, and leave its file in the folder."""
    (100 - 20 * heat_content(world)).round(1).rename("rain").to_csv(folder / "series.csv")
    run(home, "impacts", "add", "Rain", folder / "series.csv", "--season", "Jan-Mar", "--units", "mm")


def _pack(target, folder, members):
    target.parent.mkdir(exist_ok=True)
    with tarfile.open(target, "x:gz") as tar:
        for member in members:
            tar.add(folder / member, member)


def main():
    world = ocean(years=21, step=(10, 20)).drop_attrs(deep=False)
    for keep in (keep_home, keep_exports):
        with tempfile.TemporaryDirectory() as folder:
            keep(world, Path(folder))
    with tempfile.TemporaryDirectory() as folder:
        keep_unattended(ocean(years=24, step=(10, 20)), Path(folder))


if __name__ == "__main__":
    main()
