"""Wherever a message names a command or a flag, following it succeeds.

A story is a list of commands. One that is given as a pair must print a message that matches the pair's pattern, and
fails unless that begins with "warns: ". `{name}` stands for a file of `FILES`, or for what a pattern has caught under
that name. The advice of `backup` is followed in tests/operations/test_backup_safety.py, and that to run
`ensocast serve` on an empty home in test_service.py.
"""

import ast
import os
import re
import shutil
import socket
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import typer
import xarray as xr
from typer.testing import CliRunner

import ensocast
from ensocast.cli import app
from ensocast.errors import BadInput, EnsocastError
from ensocast.operations import impacts
from ensocast.series.entries import Request
from ensocast.settings import Settings
from tests.support.homes import forecast
from tests.support.processes import environment, run, service
from tests.support.publisher import BRIDGE, FULL, SMALL
from tests.support.served import KEPT_HOMES, unpack
from tests.support.synthetic import as_ersst, cpc_text, fresher, heat_content, met_office_bytes, ocean, save, warmer

COMMAND = r"`ensocast (?P<command>[^`]+)`"
VERIFY = "verify {longer_record} --train-until 2000-12 --out {folder}"  # a flag that is given again overrides these


def until_2000(world):
    return world.sel(time=slice("2000"))


def january(world):
    return world.sel(time=["2001-01-16"])


def unnamed(dataset):
    return dataset.drop_attrs(deep=False)


def in_units(dataset, units, offset=0):
    return dataset.assign(sst=(dataset.sst + np.float32(offset)).assign_attrs(units=units))


def stamped_at_end(dataset):
    return dataset.assign(time=(dataset.time.values.astype("datetime64[M]") + 1).astype("datetime64[s]"))


def with_bounds_of_two_days(dataset):
    days = dataset.time.values[:, None] + np.array([-1, 1], "timedelta64[D]")
    dataset = dataset.assign(time_bnds=(("time", "nv"), days), time=dataset.time.assign_attrs(bounds="time_bnds"))
    dataset.time.encoding["units"] = "days since 2000-01-01"
    return dataset


def with_two_fields(dataset, **fields):
    return dataset.drop_vars("sst").assign(fields)


def rain_table(world):
    draw = np.random.default_rng(0).uniform
    rows = [
        f"{month},{place},{draw(0, 99):.1f},{draw(0, 99):.1f}\n"
        for place in ("Coast", "Hills")
        for month in world.time.dt.strftime("%Y-%m").values
    ]
    return "month,place,rain,flow\n" + "".join(rows)


def rain_array(world):
    values = np.random.default_rng(0).uniform(0, 99, (2, 2, world.time.size))
    fields = {"rain": (("place", "time"), values[0]), "flow": (("place", "time"), values[1])}
    return xr.Dataset(fields, {"place": ["Coast", "Hills"], "time": world.time})


FILES = {
    "record": until_2000,
    "longer_record": lambda world: world.sel(time=slice("2001")),
    "unnamed_record": lambda world: unnamed(until_2000(world)),
    "ersst_record": lambda world: as_ersst(6)(until_2000(world)),
    "other_record": lambda world: until_2000(ocean(seed=1)),
    "first_member": lambda world: until_2000(world).assign_attrs(variant_label="r1"),
    "second_member": lambda world: until_2000(ocean(seed=1)).assign_attrs(variant_label="r2"),
    "december": lambda world: world.sel(time=["2000-12-16"]),
    "revised_december": lambda world: warmer(0.2, "2000-12")(world.sel(time=["2000-12-16"])),
    "other_december": lambda world: warmer(1.5, "2000-12")(world.sel(time=["2000-12-16"])),
    "january": january,
    "year_2001": lambda world: world.sel(time="2001"),
    "warmer_january": lambda world: warmer(0.2, "2001-01")(january(world)),
    "unnamed_january": lambda world: unnamed(january(world)),
    "in_furlongs": lambda world: in_units(january(world), "furlongs"),
    "kelvin_as_celsius": lambda world: in_units(january(world), "C", 273.15),
    "oddly_named": lambda world: with_two_fields(january(world), q=january(world).sst.drop_attrs(deep=False)),
    "two_ssts": lambda world: with_two_fields(january(world), sst=january(world).sst, tos=january(world).sst),
    "with_anomalies": lambda world: in_units(january(world), "C", -25).assign(q=january(world).sst),
    "short_bounds": lambda world: with_bounds_of_two_days(january(world)),
    "called_daily": lambda world: january(world).assign_attrs(frequency="day"),
    "called_incomplete": lambda world: january(world).assign_attrs(comment="The last month is incomplete."),
    "end_stamped": lambda world: stamped_at_end(january(world)).assign_attrs(source="CESM"),
    "late_bridge": lambda world: stamped_at_end(fresher(world.sel(time=slice("1996", "2001-02")))),
    "bridge": lambda world: fresher(world.sel(time=slice("1998", "2001-01"))),
    "rain_table": rain_table,
    "rain_array": rain_array,
    "heat": lambda world: cpc_text(heat_content(world)[:"2000-12"]),
    "other_heat": lambda world: cpc_text(0.4 * heat_content(world)[:"2000-12"]),
    "peers": lambda world: "system,init,lead,value\n" + "".join(f"x,2001-0{n},2,0.{n}\n" for n in range(1, 8)),
    "old_peers": lambda world: "system,init,lead,value\nx,1990-01,2,0.5\n",
    "truth": lambda world: "month,value\n" + "".join(f"2001-{n:02},0.{n * n}\n" for n in range(1, 13)),
}


class Story(dict):
    """Runs commands on one home, and fills in their names in braces."""

    def __init__(self, home, world, folder):
        super().__init__(folder=folder)
        self.home = home
        self.world = world
        self.settings = {}

    def __missing__(self, name):
        content = FILES[name](self.world)
        if isinstance(content, str):
            self[name] = self["folder"] / f"{name}.txt"
            self[name].write_text(content)
        else:
            self[name] = save(content, self["folder"] / f"file{len(self)}.nc")  # a name could tell its product
        return self[name]

    def tell(self, *steps):
        for step in steps:
            command, pattern = (step, "warns: ") if isinstance(step, str) else step
            printed = self._run(command.format_map(self).split(), ok=pattern.startswith("warns: "))
            printed = " ".join(printed.split())
            caught = re.search(pattern.removeprefix("warns: "), printed)
            assert caught, printed
            self.update(caught.groupdict())
        return printed

    def _run(self, arguments, ok):
        """Return what a command prints. To be quick it runs in this process, unless it would set signal handlers."""
        if arguments[0] in ("serve", "backup", "restore"):
            result = run(self.home, *arguments, ok=ok, **self.settings)
            return result.stdout + result.stderr
        with mock.patch.dict(os.environ, environment(self.home, **self.settings), clear=True):
            result = CliRunner().invoke(app, arguments)
        if not isinstance(result.exception, EnsocastError | SystemExit | None):
            raise result.exception
        printed = f"{result.output} {result.exception or ''}"
        assert (result.exit_code == 0) == ok, printed
        return printed


@pytest.fixture
def story(sqlite_home, world, tmp_path):
    return Story(sqlite_home.settings.home, world, tmp_path)


@pytest.fixture
def empty_story(world, tmp_path):
    return Story(tmp_path / "empty", world, tmp_path)


# Each file is January 2001, and is refused until the flag that its message names is passed.
FLAGS_FOR_FILES = [
    ("{unnamed_january}", "say so with (?P<flag>--product hadisst)", "{flag}"),
    ("{january} --product a/b", "--product .* is not a name", "--product hadisst"),
    ("{in_furlongs}", "pass (?P<flag>--units celsius)", "{flag}"),
    ("{kelvin_as_celsius}", "pass (?P<flag>--units kelvin)", "{flag}"),
    ("{kelvin_as_celsius}", "or (?P<flag>--units auto)", "{flag}"),
    ("{oddly_named}", "name it with --variable", "--variable q"),
    ("{two_ssts}", "Name one with --variable", "--variable tos"),
    ("{january} --variable tos", r"Choose --variable from: '?(?P<name>\w+)", "--variable {name}"),
    ("{with_anomalies}", "name its variable with --variable", "--variable q"),
    ("{short_bounds}", "pass (?P<flag>--time-stamp within)", "{flag}"),
    ("{called_daily}", "pass (?P<flag>--time-stamp within)", "{flag}"),
    ("{called_incomplete}", "pass (?P<flag>--time-stamp within)", "{flag}"),
    ("{end_stamped} --product mine", "Pass (?P<flag>--time-stamp end)", "--product hadisst {flag}"),
    ("{january} {warmer_january}", "(?P<flag>--prefer first)", "{flag}"),
]


@pytest.mark.parametrize(("files", "pattern", "flag"), FLAGS_FOR_FILES)
def test_a_flag_that_settles_a_file(files, pattern, flag, story):
    assert "1 new month (2001-01)" in story.tell((f"ingest {files}", pattern), f"ingest {files} {flag}")


ON_A_TRAINED_HOME = {
    "nothing to ingest": [("ingest", "Pass SST files, or --heat alone"), "ingest {january}", "ingest --heat {heat}"],
    "unused heat": [
        ("ingest --heat {heat}", f"warns: {COMMAND} will use it"),
        ("status", f"warns: would add heat content.*?{COMMAND}"),
        "{command}",
        ("forecast --format json", 'warns: "heat":"2000-12"'),
    ],
    "another heat series": [
        "ingest --heat {heat}",
        ("ingest --heat {other_heat}", "`ensocast ingest --heat FILE --replace`"),
        ("ingest --heat {other_heat} --replace", "warns: Stored the heat content"),
    ],
    "a misdated bridge": [
        ("ingest --provisional {late_bridge}", "a month late.*--time-stamp"),
        ("ingest --provisional {late_bridge} --time-stamp end", r"warns: forecasts \(2001-01 to 2001-02"),
    ],
    "only a provisional forecast": [
        ("ingest --provisional --heat {heat}", "Pass them, or leave --provisional out"),
        "ingest --heat {heat}",
        "ingest --provisional {bridge}",
        ("forecast --init 2001-01", "`(?P<flag>--provisional)` in the command"),
        "forecast --init 2001-01 {flag}",
    ],
    "another data set": [
        ("ingest {other_record}", "train on it with --product and a new name.* pass --replace"),
        ("ingest {other_december}", "pass --replace"),
        ("ingest {other_december} --replace", "warns: Revised 1 month"),
        ("train {other_record}", "pass --replace"),
        "train {other_record} --replace",
        "train {other_record} --product mine",
    ],
    "an older edition": [
        "ingest {revised_december}",
        ("ingest {december}", "warns: undoes an earlier revision"),
        ("train {revised_december}", "warns: pass the file to `ensocast ingest`"),
        ("ingest {revised_december}", "warns: Revised 1 month"),
    ],
    "another product": [
        ("ingest {ersst_record}", "run `ensocast train` on the full record"),
        "train {ersst_record}",
        "ingest {ersst_record}",
    ],
    "flags that clash": [
        ("train {record} --starter", "Pass either it or files"),
        ("train --replace", "Pass the files"),
        "train {record} --replace",
    ],
    "months out of range": [
        ("train --since 2005-01", "--since .* Choose an earlier month"),
        ("train --blend-since 1990-01", r"--blend-since .* Choose (?P<month>\S+) or earlier"),
        ("train --base 1961-1990", r"Choose --base within (?P<years>[\d-]+)"),
        "train --since 1981-01 --blend-since {month} --base {years}",
    ],
    "a base period that moved": [
        "ingest {year_2001}",
        ("train", r"warns: train with (?P<flag>--base [\d-]+)"),
        "train {flag}",
        ("forecast --format json", 'warns: "base_period":"1981-2000"'),
    ],
    "a pruned artifact": [
        ("models activate x", f"See {COMMAND}"),
        ("{command}", r"warns: (?P<id>\d{8}-\S+)"),
        "train {ersst_record}",
        "models prune --keep 0",
        ("models activate {id}", COMMAND),
        "{command}",
        ("forecast --format json", 'warns: "product":"hadisst"'),
    ],
    "restoring": [
        ("restore {folder}/kept", "an archive that `ensocast backup` wrote"),
        "backup {folder}/kept",
        ("restore {folder}/kept", "Restore into a new --home"),
        "restore {folder}/kept --home {folder}/new",
    ],
    "verifying": [
        (VERIFY + " --out {peers}", "--out .* Name a folder"),
        (VERIFY + " --truth {truth}", "Pass --peers too"),
        (VERIFY + " --train-until 2001-12", "Choose --train-until, --from and --to"),
        (VERIFY + " --from 1999-01", r"--from .* Choose (?P<month>\S+) or later"),
        (VERIFY + " --base 1981-2000 --peers {old_peers}", "Choose --peers"),
        (VERIFY + " --base 1981-2000 --from {month} --peers {peers} --truth {truth}", "warns: ^(?!.*pass a --base)"),
    ],
}


@pytest.mark.parametrize("name", ON_A_TRAINED_HOME)
def test_advice_on_a_trained_home(name, story):
    story.tell(*ON_A_TRAINED_HOME[name])


@pytest.mark.parametrize("file", ["{rain_table}", "{rain_array}"])
def test_advice_on_a_series(file, story):
    add = f"impacts add farm {file} --season JFM"
    story.tell(
        (f"{add} --where place=Coast", r"as in (?P<column>--column \w+)"),
        (f"{add} {{column}}", r"as in (?P<where>--where \w+=\w+)"),
        (f"{add} {{where}} --column snow", "for --column.*rain"),
        (f"{add} {{column}} --where place=Moon", "for --where.*Coast"),
        (f"{add} {{column}} --where town=Coast", "for --where.*place"),
        (f"{add} {{column}} --where Coast", "--where .* Write it as COLUMN=VALUE"),
        f"{add} {{column}} {{where}}",
        ("impacts remove form", COMMAND),
        ("{command}", "warns: farm"),
        "impacts remove farm",
    )


def test_making_room_for_a_series(story, sqlite_home, monkeypatch):
    monkeypatch.setattr(impacts, "MAX_SERIES", 1)
    order = impacts.Order("first", story["rain_table"], ["JFM"], Request("rain", {"place": "Coast"}))
    (series,) = impacts.read(order).network

    def add(name):
        scores = {name: np.empty((0, 3))}
        impacts.add(sqlite_home, [replace(series, name=name, group=name)], forecast(sqlite_home).artifact.id, scores)

    add("first")
    with pytest.raises(BadInput, match="`ensocast impacts remove NAME`"):
        add("second")
    story.tell("impacts remove first")
    add("second")


ON_AN_EMPTY_HOME = {
    "training on files": [
        ("forecast", "`ensocast train FILES`"),
        ("train", "Pass SST files to train on"),
        ("status", "`ensocast train FILES`"),
        "train {record}",
        "forecast",
    ],
    "the starter": [("train", "or --starter"), "train --starter", "forecast"],
    "an unnamed record": [
        ("train {unnamed_record}", "warns: --product names it"),
        ("ingest {january}", "train on its files again with (?P<flag>--product hadisst)"),
        "train {unnamed_record} {flag}",
        "ingest {january}",
    ],
    "another member": [
        "train {first_member}",
        ("train {second_member}", "its own name with --product"),
        "train {second_member} --product mine",
    ],
}


@pytest.mark.parametrize("name", ON_AN_EMPTY_HOME)
def test_advice_on_an_empty_home(name, empty_story):
    empty_story.tell(*ON_AN_EMPTY_HOME[name])


def test_the_wrong_home_or_database(empty_story, sqlite_home):
    empty_story.tell(("forecast", "set ENSOCAST_HOME"), ("forecast --database-url x", "ENSOCAST_DATABASE_URL"))
    empty_story.tell(f"forecast --database-url {sqlite_home.engine.url}")
    empty_story.home = sqlite_home.settings.home
    empty_story.tell("forecast")


def test_serving_on_another_port(story):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        story.tell((f"serve --port {taken.getsockname()[1]}", "Choose another --port"))
        with service(story.home, scheduler=False) as api:
            assert api.get("/v1/forecasts/latest").status_code == 200


def test_advice_about_the_publishers(empty_story, world, publisher):
    story = empty_story
    story.settings = {"source_url": publisher.url}
    publisher.files[FULL] = met_office_bytes(until_2000(world))
    publisher.files[BRIDGE] = met_office_bytes(as_ersst(6)(until_2000(world)))
    story.tell(("forecast", "`ensocast update`"))
    story.settings["max_download_mb"] = 0.01
    story.tell(("update", "ENSOCAST_MAX_DOWNLOAD_MB"))
    story.settings["max_download_mb"] = 10
    story.tell("update", "forecast")

    publisher.files[SMALL] = met_office_bytes(in_units(january(world), "C", 273.15))
    (story["folder"] / SMALL).write_bytes(publisher.files[SMALL])
    story.tell(("update", rf"pass (?P<flag>--units kelvin).* download \S+{SMALL} and run `ensocast ingest FILES`"))
    story.tell(f"ingest {{folder}}/{SMALL} {{flag}}")

    del publisher.files[SMALL]
    publisher.files[FULL] = met_office_bytes(until_2000(ocean(seed=1)))
    story.tell(("update --switch", "pass --replace"), "update --replace")
    story.tell(("update --source ersst-v6", COMMAND), "{command}")
    story.tell(("forecast --format json", 'warns: "product":"ersst-v6"'))
    story.tell("train {unnamed_record}", ("update", f"warns: Add months with {COMMAND}"), "{command} {unnamed_january}")


@pytest.mark.parametrize("way_out", ["ensocast train", "ensocast models activate ID", "Restore its folder"])
def test_each_way_out_of_a_lost_artifact(way_out, story, sqlite_home, tmp_path):
    first = forecast(sqlite_home).artifact.id
    story.tell("train")
    lost = sqlite_home.models / forecast(sqlite_home).artifact.id
    shutil.move(lost, tmp_path / "kept")
    story.tell(("ingest {january}", way_out))
    if way_out.startswith("ensocast"):
        story.tell(way_out.removeprefix("ensocast").replace("ID", first))
    else:
        shutil.move(tmp_path / "kept", lost)
    story.tell("ingest {january}")


def test_retraining_gives_what_the_first_releases_artifact_lacks(tmp_path):
    home = tmp_path / "home"
    unpack(min(KEPT_HOMES), home)
    paths = ["/v1/forecasts/latest?index=nino3", "/v1/forecasts/latest/field.nc", "/v1/hindcasts"]
    with service(home, scheduler=False) as api:
        for path in paths:
            assert "`ensocast train" in api.get(path).json()["detail"]
        story = Story(home, None, tmp_path)
        story.tell(("status", f"warns: would add.*?{COMMAND}"), "{command}", ("status", "warns: ^(?!.*would add)"))
        assert [api.get(path).status_code for path in paths] == [200] * len(paths)


def texts_in_source():
    """Yield the text of every template, and every string of every module but for the docstrings."""
    package = Path(ensocast.__file__).parent
    for template in package.rglob("*.html"):
        yield " ".join(f"`{code}`" for code in re.findall(r"<code>(.*?)</code>", template.read_text()))
    for module in package.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(module.read_text())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
                yield node.value


def flags_by_command(command, name=()):
    flags = {name: {flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)}}
    for word, subcommand in getattr(command, "commands", {}).items():
        flags |= flags_by_command(subcommand, (*name, word))
    return flags


def test_every_command_flag_and_setting_that_the_source_names_exists():
    flags = flags_by_command(typer.main.get_command(app))
    all_flags = {"--help"}.union(*flags.values())
    settings = {name.upper() for name in Settings.model_fields}
    for text in texts_in_source():
        assert set(re.findall(r"(?:^|[ `])(--[a-z][a-z\d-]+)(?![\w:-])", text)) <= all_flags, text
        assert set(re.findall(r"ENSOCAST_([A-Z_]+)", text)) <= settings, text
        for words, rest in re.findall(r"(?:`|Example: )ensocast ([a-z]+(?: [a-z]+(?![\w.-]))?)([^`]*)", text):
            assert set(re.findall(r"--[a-z-]+", rest)) <= flags[tuple(words.split())], text
