import io
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from datetime import timedelta

import pandas as pd
import pytest
import time_machine
import typer
from typer.testing import CliRunner

from ensocast import __version__
from ensocast.cli import flags
from ensocast.common.months import parse_month
from ensocast.common.terms import Hints, Recipe
from ensocast.operations.intake import ingest
from tests.support.homes import forecast, where
from tests.support.processes import COMMAND, environment, run, service


@pytest.mark.parametrize(
    "command",
    [
        "",
        "serve",
        "update",
        "train",
        "ingest",
        "forecast",
        "verify",
        "models",
        "models list",
        "models activate",
        "models prune",
        "impacts",
        "impacts add",
        "impacts list",
        "impacts remove",
        "status",
        "backup",
        "restore",
        "heat remove",
    ],
)
def test_every_command_has_help_with_an_example(command, tmp_path):
    assert f"Example: ensocast {command}".strip() in run(tmp_path, *command.split(), "--help").stdout


def test_help_and_version_load_nothing_heavy(tmp_path):
    code = "import sys, ensocast.cli; print({'numpy', 'sqlalchemy', 'fastapi', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
    assert run(tmp_path, "--version").stdout == f"ensocast {__version__}\n"


def test_each_flag_of_a_group_reaches_its_own_field():
    app = typer.Typer()
    received = []

    @app.command()
    @flags.with_groups
    def command(*, training: flags.TrainingFlags, until: str | None = None, reading: flags.FileFlags):
        received.append((training.recipe(until), reading.hints()))

    typed = (
        "--since 1950-01 --blend-since 1960-02 --until 2000-03 --base 1961-1990 -Q 9 --epsilon 2.5 -L 70 --eofs 11 "
        "--tau0 3 --variable tos --units kelvin --product mine --time-stamp end --prefer last"
    )
    for arguments in ("", typed):
        assert CliRunner().invoke(app, arguments).exit_code == 0
    recipe = Recipe(
        since=parse_month("1950-01"),
        blend_since=parse_month("1960-02"),
        until=parse_month("2000-03"),
        base=(1961, 1990),
        delays=9,
        bandwidth=2.5,
        basis_size=70,
        eofs=11,
        lim_lag=3,
    )
    hints = Hints(variable="tos", units="kelvin", product="mine", time_stamp="end", prefer="last")
    assert received == [(Recipe(), Hints()), (recipe, hints)]


def test_forecast_prints_a_table_or_the_apis_bodies(sqlite_home):
    home = sqlite_home.settings.home
    command = ("forecast", "--init", "Dec 2000", "--model", "kaf", "--format")
    table = run(home, *command, "table").stdout
    body = run(home, *command, "json").stdout
    csv = run(home, *command, "csv").stdout
    with service(home, scheduler=False) as api:
        assert json.loads(body) == api.get("/v1/forecasts/latest?model=kaf").json()
        assert csv == api.get("/v1/forecasts/latest?model=kaf&format=csv").text
    for row in pd.read_csv(io.StringIO(csv)).query("lead in (1, 3, 6, 12)").itertuples():
        printed = (
            next(line for line in table.splitlines() if line.strip().startswith(row.month)).replace("*", "").split()
        )
        assert float(printed[2].replace("−", "-")) == pytest.approx(row.value, abs=0.0051)
    assert "stale" in table


def test_forecast_shows_what_it_gave_earlier_and_a_revisions_csv_never_changes(sqlite_home, months):
    home = sqlite_home.settings.home
    first = forecast(sqlite_home)
    command = ("forecast", "--init", "2000-12", "--revision", "1", "--format", "csv")
    csv = run(home, *command).stdout
    with time_machine.travel(first.issued_at + timedelta(days=1)):
        ingest(sqlite_home, months("2001-01"), Hints())
    earlier = run(home, "forecast", "--as-of", first.issued_at.isoformat(), "--format", "json").stdout
    assert (json.loads(earlier)["init"], forecast(sqlite_home).init) == ("2000-12", "2001-01")
    assert run(home, *command).stdout == csv


def test_models_list_marks_the_active_one_and_flags_beat_the_environment(sqlite_home, tmp_path):
    lines = run(tmp_path / "elsewhere", "models", "list", "--home", sqlite_home.settings.home).stdout.splitlines()
    assert [line.split()[0] for line in lines if "active" in line] == [forecast(sqlite_home).artifact.id]


@pytest.mark.parametrize(
    ("arguments", "settings", "advice"),
    [
        (["forecast"], {}, "ensocast train FILES"),
        (["train"], {}, "--starter"),
        (["train", "absent.nc"], {}, "Check the path"),
        (["train", "--until", "soon"], {}, "YYYY-MM"),
        (["train", "--delays", "0"], {}, "from 1 to 60"),
        (["update"], {"source": "oisst"}, "'hadisst', 'ersst-v5' or 'ersst-v6'"),
        (["update"], {"database_url": "mysql://me:hunter2@127.0.0.1/x"}, "postgresql://"),
    ],
)
def test_a_failure_is_one_line_that_says_what_to_do(arguments, settings, advice, tmp_path):
    result = run(tmp_path, *arguments, ok=False, **settings)
    assert (result.stdout, len(result.stderr.splitlines())) == ("", 1)
    assert advice in result.stderr
    assert "hunter2" not in result.stderr


def test_reading_in_the_wrong_folder_creates_nothing(tmp_path):
    run(tmp_path, "models", "list", ok=False)
    assert list(tmp_path.iterdir()) == []


def test_progress_shows_on_a_terminal_and_not_in_a_pipe(sqlite_home):
    screen, terminal = pty.openpty()
    env = environment(**where(sqlite_home)) | {"TERM": "xterm", "COLUMNS": "100"}
    process = subprocess.Popen([*COMMAND, "train"], env=env, stdout=terminal, stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError):  # how a terminal says that it has closed
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    assert process.wait() == 0
    assert b"Hindcasting the blend inside the training months" in shown
    piped = run(sqlite_home.settings.home, "train")
    assert (piped.stderr, len(piped.stdout.splitlines())) == ("", 1)
