"""Measure the service's speed on loopback beside a bare route, its start-up and its memory. It needs Linux and wrk."""

import itertools
import re
import shutil
import signal
import socket
import statistics
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import sqlalchemy as sa

from benchmarks.measure import process_cost, seconds, show
from ensocast.readout.documents import hindcasts, views
from ensocast.settings import Settings
from ensocast.store import catalog, forecasts, tables
from ensocast.store.home import Home
from tests.support.processes import COMMAND, environment, service, wait_for
from tests.support.synthetic import ocean, save

LATEST = "/v1/forecasts/latest"
LIST = "/v1/forecasts"
SERVE = [*COMMAND, "serve"]
ARCHIVE = 120  # ten years of monthly forecasts


def run(home, *arguments):
    subprocess.run([*COMMAND, *arguments], env=environment(home), check=True, stdout=subprocess.DEVNULL)


def main(folder):
    usual = folder / "usual"
    tenfold = folder / "tenfold"
    world = ocean("1950-01", 70, (2, 2), 30)
    run(usual, "train", save(world.isel(time=slice(-ARCHIVE)), folder / "old.nc"))
    run(usual, "ingest", save(world.isel(time=slice(-ARCHIVE, -1)), folder / "archive.nc"))
    shutil.copytree(usual, tenfold)
    multiply_archive(tenfold)
    for flag in ("--help", "--version"):
        show(flag, statistics.median(process_cost([*COMMAND, flag], usual)[0] for _ in range(5)), "s", at_most=0.5)
    start_up(usual)
    with service(usual, command=SERVE) as ours, service(tenfold, command=SERVE) as large:
        (folder / "body").write_bytes(ours.get(LATEST).content)
        with service(
            folder / "bare", command=[sys.executable, "-m", "benchmarks.bare", folder / "body"], ready=LATEST
        ) as bare:
            throughput(ours, bare)
        for path in (LATEST, LIST):
            small, big = alternate((ours, path), (large, path))
            show(f"{path}: usual / tenfold archive", small / big, "×", at_most=1.2)
        first_renderings(usual, tenfold)
        beside_questions(ours)
        under_a_burst(usual)
        hindcasts_asked_for(usual)
        under_writes(ours, usual, save(world.isel(time=[-1]), folder / "new.nc"))


def start_up(home):
    times = []
    for _ in range(5):
        start = time.perf_counter()
        with service(home, command=SERVE) as client:
            times.append(time.perf_counter() - start)
    show("restart to ready", statistics.median(times), "s", at_most=2)
    with service(home, command=SERVE) as client:
        wait_for(lambda: client.get("/v1/status").json()["last_check"])
        time.sleep(3)
        show("idle memory", resident_mb(client.process), "MB", at_most=200)
        pictures = (f"{LATEST}/{name}" for name in ("plume.svg", "plume.png", "map.png", "skill.svg", "track.svg"))
        for path in ("/", f"{LATEST}?format=netcdf", *pictures):
            client.get(path).raise_for_status()
        show("idle memory after the page, pictures and exports", resident_mb(client.process), "MB", at_most=200)


def throughput(ours, bare):
    own, other = alternate((ours, LATEST), (bare, LATEST))
    show("baseline: bare FastAPI route", other, "req/s")
    show("latest forecast", own, "req/s")
    show("latest forecast / bare route", own / other, "×", at_least=1.2)
    _, p99, errors = load(ours, LATEST)
    show("p99 at 32 connections", p99, "ms", at_most=50)
    show("errors", errors, "", at_most=0)


def first_renderings(*homes):
    """Time the first request after a write, before its response is cached."""
    for path in homes:
        with Home(Settings(home=path, database_url=None)) as home, home.read() as connection:
            latest = seconds(
                lambda: views.forecast(connection, forecasts.find(connection, None), "blend", "nino34"), 51
            )
            listing = seconds(lambda: views.forecast_list(connection, 100, 0, LIST), 51)
        show(f"uncached latest, {path.name} archive", 1000 * latest, "ms")
        show(f"uncached list, {path.name} archive", 1000 * listing, "ms")


def beside_questions(client):
    """Measure the latency while two other clients keep asking for maps and probabilities that are not cached."""
    inits = [item["init"] for item in client.get(LIST).json()["forecasts"]]
    maps = (f"{LIST}/{init}/map.png?lead={lead}" for lead in range(1, 25) for init in inits)
    questions = (f"{LATEST}/probability?above={n / 1e4}&from=2020-03&to=2020-05" for n in itertools.count())
    client.get(next(maps)).raise_for_status()
    alone = seconds(lambda: client.get(next(questions)).raise_for_status(), 51)
    show("an uncached probability", 1000 * alone, "ms", at_most=20)
    wrk = start_wrk(client, LATEST, 10)

    def ask(paths):
        return sum(
            client.get(path).raise_for_status().is_success
            for path in itertools.takewhile(lambda _: wrk.poll() is None, paths)
        )

    with ThreadPoolExecutor() as pool:
        answered = list(pool.map(ask, (maps, questions)))
    show("p99 beside {} maps and {} probabilities".format(*answered), read_wrk(wrk)[1], "ms", at_most=50)


def under_a_burst(home):
    """Ask for 120 costly answers at once, and meanwhile time the probes and a cached forecast."""
    for clients in ("hang up", "wait"):
        with service(home, command=SERVE, scheduler=False) as client, ExitStack() as stack:
            client.get(LATEST).raise_for_status()
            for number in range(120):
                connection = stack.enter_context(socket.create_connection(("127.0.0.1", client.base_url.port)))
                connection.sendall(f"GET /v1/hindcasts?from={1000 + number}-01 HTTP/1.1\r\nHost: x\r\n\r\n".encode())
                if clients == "hang up":
                    connection.close()
            times = []
            for path in ("/readyz", "/healthz", LATEST) * 200:
                start = time.perf_counter()
                client.get(path).raise_for_status()
                times.append(1000 * (time.perf_counter() - start))
            p99 = statistics.quantiles(times, n=100)[-1]
            show(f"p99 of probes and cached answers beside 120 clients that {clients}", p99, "ms", at_most=100)
            show("peak memory then", resident_mb(client.process, "VmHWM"), "MB", at_most=300)


def hindcasts_asked_for(path):
    with Home(Settings(home=path, database_url=None)) as home, home.read() as connection:
        first = catalog.hindcast_inits(connection, catalog.require_active(connection))[0]
        costs = []
        for count in (30, 300):
            work = partial(hindcasts.table, connection, "blend", "nino34", first, first + count - 1, None)
            tracemalloc.start()
            work()
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            costs.append((seconds(work, 5), peak))
    for name, few, many in zip(("time", "memory"), *costs, strict=True):
        show(f"ten times the hindcasts: {name}", many / few, "×", at_most=10)


def under_writes(client, home, new_month):
    wrk = start_wrk(client, LATEST, 300)
    run(home, "ingest", new_month)
    run(home, "train")
    wrk.send_signal(signal.SIGINT)
    _, p99, errors = read_wrk(wrk)
    show("p99 during an ingest and a retraining", p99, "ms")
    show("errors during them", errors, "", at_most=0)


def multiply_archive(path):
    """Copy the stored forecasts to nine earlier decades."""
    with Home(Settings(home=path, database_url=None)) as home, home.write() as connection:
        for table in (tables.issues, tables.forecasts):
            rows = connection.execute(sa.select(table)).mappings().all()
            connection.execute(
                table.insert(), [{**row, "init": row["init"] - n * ARCHIVE} for n in range(1, 10) for row in rows]
            )


def alternate(*targets):
    """Return the median requests a second of each (client, path), measuring them in turn."""
    rounds = [[load(*target)[0] for target in targets] for _ in range(5)]
    return map(statistics.median, zip(*rounds, strict=True))


def load(client, path):
    return read_wrk(start_wrk(client, path, 3))


def start_wrk(client, path, duration):
    command = ["wrk", "-t1", "-c32", f"-d{duration}s", "--latency", str(client.base_url.join(path))]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def read_wrk(process):
    """Wait for wrk, and return its requests a second, its p99 latency in ms, and its count of failed requests."""
    output = process.communicate()[0]
    value, unit = re.search(r"99%\s+([\d.]+)(\w+)", output).groups()
    failures = re.findall(r"(?:Socket errors|3xx responses):(.*)", output)
    errors = sum(int(count) for line in failures for count in re.findall(r"\d+", line))
    rate = float(re.search(r"Requests/sec:\s+(\S+)", output)[1])
    p99 = float(value) * {"us": 1e-3, "ms": 1, "s": 1e3}[unit]
    return rate, p99, errors


def resident_mb(process, measure="VmRSS"):
    return int(re.search(rf"{measure}:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) * 1024 / 1e6
