"""Keep a small synthetic home of the present format: `python -m tests.homes.make`. Never replace a released one."""

import tarfile
import tempfile
from pathlib import Path

from ensocast.common.terms import Hints
from ensocast.model.format import FORMAT
from ensocast.operations.train import Plan, train
from ensocast.settings import Settings
from ensocast.store import migrate
from ensocast.store.home import Home
from tests.homes.record import record
from tests.support.synthetic import ocean, save


def main():
    target = Path(__file__).with_name(f"schema-{migrate.HEAD}-artifact-{FORMAT}.tar.gz")
    world, hints = ocean(years=21, step=(10, 20)).drop_attrs(deep=False), Hints(product="synthetic")
    with tempfile.TemporaryDirectory() as name, tarfile.open(target, "x:gz") as tar:
        folder = Path(name)
        with Home(Settings(home=folder, database_url=None)) as home:
            train(home, [save(world.isel(time=slice(240)), folder / "old.nc")], hints, Plan())
        save(world.isel(time=[240]), folder / "next.nc")
        for member in ("data/ensocast.db", "models_store", "next.nc"):
            tar.add(folder / member, member)
    record(target)


if __name__ == "__main__":
    main()
