"""The manual's example of a network runs as it stands on the file of the India Meteorological Department."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

from tests.support.needs import DATA, ERSST
from tests.support.processes import ROOT, environment, run

IMD = "Sub_Division_IMD_2017.csv"


def test_the_manual_goes_from_the_file_to_36_outlooks_and_a_drought_trigger(data, tmp_path):
    section = (ROOT / "docs" / "examples.md").read_text().partition("## A network")[2].partition("\n## ")[0]
    commands, script = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)
    (tmp_path / IMD).symlink_to(DATA / "rain" / IMD)
    run(tmp_path, "train", ERSST)
    env = environment(tmp_path) | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = subprocess.check_output(["sh", "-ec", commands], cwd=tmp_path, env=env, text=True)
    printed += subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)

    outlooks = pd.read_csv(tmp_path / "outlooks.csv").query("group == 'India'")
    assert (len(outlooks), outlooks.q50.notna().all(), "drought" in printed) == (36, True, True)
    seasons = pd.read_csv(tmp_path / "seasons.csv")
    assert set(seasons.months_known) == {2}
    assert seasons.set_index("year").outcome[[1987, 2002]].tolist() == ["below", "below"]  # the two great droughts
