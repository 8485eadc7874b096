"""The examples in the docs run, their links lead somewhere, and their tables name every setting and route."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ensocast.api.app import create_app
from ensocast.settings import Settings
from tests.support.processes import ROOT, environment, service
from tests.support.synthetic import ocean, save

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Shell and Python blocks, except those under a comment that says why they are not run."""
    blocks = re.findall(r"(<!-- not run: .*? -->\n)?```(sh|python)\n(.*?)```", page.read_text(), re.DOTALL)
    return [(language, code) for excused, language, code in blocks if not excused]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, sqlite_home):
    home = sqlite_home.settings.home
    save(ocean("1975-01", 43).assign_attrs(source="ERSST v5"), home / "sst.mnmean.nc")
    env = environment(home) | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with service(home, scheduler=False) as api:
        for language, code in examples(page):
            code = code.replace(":8000", f":{api.base_url.port}").replace("curl ", "curl --fail --silent ")
            interpreter = ["sh", "-ec"] if language == "sh" else [sys.executable, "-c"]
            result = subprocess.run([*interpreter, code], cwd=home, env=env, capture_output=True, text=True)
            assert (result.returncode, bool(result.stdout)) == (0, True), result.stderr


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings], (page.name, anchor)


def test_every_setting_and_route_is_documented(tmp_path):
    documented = set(re.findall(r"ENSOCAST_(\w+)", (ROOT / "docs" / "commands.md").read_text()))
    assert documented == {name.upper() for name in Settings.model_fields}
    reference = (ROOT / "docs" / "api.md").read_text()
    for path in create_app(Settings(home=tmp_path)).openapi()["paths"]:
        assert f"{path.rpartition('/')[2]}`" in reference
