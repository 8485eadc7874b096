"""The package outside its checkout, the Compose file without Docker, and the direction of imports."""

import ast
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from ensocast.settings import Settings
from tests.support.processes import ROOT, environment, free_port, service, wait_for

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())


def assert_serves(command, folder):
    with service(folder / "home", command=[command, "serve"], cwd=folder) as api:
        assert api.get("/v1/forecasts/latest").json()["data"]["starter"]
        for path in ("/", "/docs", "/v1/forecasts/latest/plume.png", "/v1/forecasts/latest?format=netcdf"):
            assert api.get(path).status_code == 200


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_package_serves(origin, tmp_path):
    """The new environment borrows this one's dependencies, but not its ensocast, so that nothing is downloaded."""
    if origin == "git" and not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    venv.create(env := tmp_path / "env")
    site = next(env.glob("lib/*/site-packages"))
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    source = f"git+{ROOT.as_uri()}"
    if origin == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT], check=True)
        source = next(tmp_path.glob("*.whl"))
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    subprocess.run([env / "bin" / "python", "-m", "pip", "install", *options, source], check=True)
    assert (site / "ensocast" / "sst" / "starter" / "NOTICE").exists()
    assert_serves(env / "bin" / "ensocast", tmp_path)


@pytest.mark.skipif("TESTS_INSTALLED" not in os.environ, reason=".ci/run installs the wheel into a clean environment")
def test_the_declared_dependencies_are_enough(tmp_path):
    assert_serves(os.environ["TESTS_INSTALLED"], tmp_path)


def test_the_compose_file_fits_its_schema_and_holds_no_password():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"]
    subprocess.run(check, cwd=ROOT, check=True)
    for definition in COMPOSE["services"].values():
        (password,) = (value for name, value in definition["environment"].items() if "PASSWORD" in name)
        assert password.startswith("${POSTGRES_PASSWORD:?")
    ports = [port for definition in COMPOSE["services"].values() for port in definition.get("ports", [])]
    assert ports == ["127.0.0.1:8000:8000", "127.0.0.1:8001:8000"]
    assert COMPOSE["services"]["api"]["healthcheck"]["test"][-1] in (ROOT / "Dockerfile").read_text()
    assert re.search(r"^USER [1-9]", (ROOT / "Dockerfile").read_text(), re.MULTILINE)


def test_the_compose_commands_run_as_plain_processes(postgres, tmp_path, monkeypatch):
    address = postgres.new_database().rpartition("@")[2]
    given = {"POSTGRES_PASSWORD": postgres.password, "ENSOCAST_OFFLINE": "1"}
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    proxied = {"http_proxy": f"http://127.0.0.1:{free_port()}", "NO_PROXY": "", "no_proxy": ""}
    with ExitStack() as stack:
        started = []
        for n, name in enumerate(["api", "api-2", "scheduler"]):
            definition = COMPOSE["services"][name]
            variables = {
                key: re.sub(r"\$\{(\w+).*\}", lambda found: given.get(found[1], ""), value).replace(
                    "db/ensocast", address
                )
                for key, value in definition["environment"].items()
            }
            monkeypatch.setenv("PGPASSWORD", variables.pop("PGPASSWORD"))
            for key in [key for key in variables if not key.startswith("ENSOCAST_")]:
                monkeypatch.setenv(key, variables.pop(key))
            settings = {key.removeprefix("ENSOCAST_").lower(): value for key, value in variables.items() if value}
            api = stack.enter_context(
                service(tmp_path / str(n), command=definition["command"], ready="/healthz", **settings)
            )

            def healthy(probe=definition["healthcheck"]["test"][1:], port=api.base_url.port):
                return (
                    subprocess.run(
                        probe, env=environment(tmp_path, port=port) | proxied, capture_output=True
                    ).returncode
                    == 0
                )

            assert healthy() == (name == "scheduler")
            started.append((api, healthy))
        for api, healthy in started:
            wait_for(healthy)
            assert api.get("/v1/forecasts/latest/plume.svg").status_code == 200


LAYERS = (
    {"errors", "version"},
    {"common"},
    {"settings"},
    {"methods", "sst"},
    {"series"},
    {"heat"},
    {"model"},
    {"impacts"},
    {"store", "verification"},
    {"readout", "operations"},
    {"api", "web", "cli", "python_api"},
)


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                top, *below = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                if top == "ensocast":
                    yield below[0] if below else "python_api"  # which is what the top package offers


def test_imports_point_one_way():
    package, level = ROOT / "service" / "ensocast", {name: n for n, layer in enumerate(LAYERS) for name in layer}
    for path in set(package.rglob("*.py")) - set(package.glob("__*")):
        own = path.relative_to(package).parts[0].removesuffix(".py")
        joined = {"api", "web"} if path == package / "cli" / "serve.py" else set()
        assert [name for name in set(imported_packages(path)) - {own} - joined if level[name] >= level[own]] == [], path


def test_no_two_classes_have_one_name():
    paths = (ROOT / "service").rglob("*.py")
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_serving_installs_no_development_tools():
    plan = subprocess.check_output(["make", "--dry-run", "--always-make", "run"], cwd=ROOT, text=True)
    assert ("pip install" in plan, "[dev]" in plan) == (True, False)


@pytest.mark.parametrize(
    ("refuses", "says"), [("*--constraint*", "Trying the newest"), ("*", "no wheel for this Python")]
)
def test_pins_without_wheels_fall_back_or_say_why_not(refuses, says, tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (pip := tmp_path / ".venv" / "bin" / "pip").parent.mkdir(parents=True)
    pip.write_text(f'#!/bin/sh\ncase "$*" in {refuses}) exit 1;; esac')
    pip.chmod(0o755)
    result = subprocess.run(["make", "install"], cwd=tmp_path, capture_output=True, text=True)
    assert (says in result.stdout, (tmp_path / ".venv" / "installed").exists()) == (True, refuses != "*")


def test_compose_passes_on_every_setting_that_the_image_does_not_fix():
    passed = set(COMPOSE["services"]["scheduler"]["environment"])
    fixed = {"home", "host", "port", "scheduler"}
    assert {f"ENSOCAST_{name.upper()}" for name in Settings.model_fields.keys() - fixed} <= passed
    assert {"HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NO_PROXY", "SSL_CERT_FILE"} <= passed


def test_the_feed_has_the_scheme_that_a_proxy_on_another_host_reports(sqlite_home, monkeypatch):
    monkeypatch.setenv("FORWARDED_ALLOW_IPS", "192.0.2.1")  # so that uvicorn does not trust loopback
    cases = [({}, "http"), ({"X-Forwarded-Proto": "https"}, "https"), ({"Forwarded": "for=x;proto=https"}, "https")]
    with service(sqlite_home.settings.home, scheduler=False) as api:
        for headers, scheme in cases:
            assert (
                f"{scheme}://enso.example/feed.atom"
                in api.get("/feed.atom", headers=headers | {"Host": "enso.example"}).text
            )
