"""Keep what the present formats write, from a small synthetic ocean: `python -m tests.homes.make`.

It makes a home, and beside it in `exports/` a backup archive and a saved model. Never replace a released one.
"""

import tarfile
import tempfile
from pathlib import Path

import numpy as np

import ensocast
from ensocast.model.artifact.format import FORMAT
from ensocast.store import migrate
from tests.homes.record import record_exports, record_home
from tests.support.processes import run
from tests.support.synthetic import as_ersst, cpc_text, heat_content, ocean, save

NAME = f"schema-{migrate.HEAD}-artifact-{FORMAT}.tar.gz"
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


if __name__ == "__main__":
    main()
