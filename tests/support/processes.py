"""The product as real processes. They are offline unless given a source on loopback.

Most are forked from a server that has imported the package already, which saves a second each.
"""

import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from ensocast.cli import main

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "ensocast"]

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.support.preloaded"])


def environment(home, **settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("ENSOCAST_")}
    settings = {"home": home, "offline": "source_url" not in settings, "retry_wait": 0.01, **settings}
    own = {f"ENSOCAST_{name.upper()}": str(value) for name, value in settings.items() if value is not None}
    return {"NO_PROXY": "127.0.0.1"} | inherited | own


class Forked:
    """The command in a session of its own, with as much of Popen as the tests use. `entry` stands in for `main`."""

    def __init__(self, arguments, env, stdout, stderr, entry=main):
        self._process = _FORKS.Process(target=_enter, args=(entry, list(map(str, arguments)), env, stdout, stderr))
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=600):
        self._process.join(timeout)
        return self.poll()

    def send_signal(self, number):
        os.kill(self.pid, number)


def _enter(entry, arguments, env, stdout, stderr):
    os.setsid()
    os.environ.clear()
    os.environ.update(env)
    for descriptor, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
    sys.argv = ["ensocast", *arguments]
    sys.modules["__main__"].__package__ = None  # from which the command takes its name
    entry()


def finish(arguments, env, entry=main):
    with tempfile.TemporaryDirectory() as folder:
        streams = Path(folder, "out"), Path(folder, "err")
        code = Forked(arguments, env, *streams, entry).wait()
        return subprocess.CompletedProcess(arguments, code, *(path.read_text() for path in streams))


def run(home, *arguments, ok=True, **settings):
    result = finish(arguments, environment(home, **settings))
    assert "Traceback" not in result.stderr, result.stderr
    assert (result.returncode == 0) == ok, result.stdout + result.stderr
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, seconds=90, pause=0.05):
    """The limit only stops a hung test; it is no measure of speed."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if result := condition():
                return result
        time.sleep(pause)
    raise AssertionError("the condition never held")


@contextmanager
def service(home, *arguments, command=None, cwd=None, ready="/readyz", **settings):
    """A running server, as an HTTP client that also has `process` and `log`."""
    port = settings.pop("port", None) or free_port()
    Path(home).mkdir(parents=True, exist_ok=True)
    log = Path(home).parent / f"serve-{port}.log"
    if settings.get("workers", 1) > 1:  # uvicorn cannot start them from a forked process
        command = command or [*COMMAND, "serve", *arguments]
    env = environment(home, port=port, **settings)
    with log.open("w") as output:
        if command:
            process = subprocess.Popen(command, env=env, cwd=cwd, stdout=output, stderr=output, start_new_session=True)
        else:
            process = Forked(["serve", *arguments], env, log, log)

    def answers():
        assert process.poll() is None, log.read_text()
        return client.get(ready).status_code == 200

    try:
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as client:
            client.process, client.log = process, log
            if ready:
                wait_for(answers, pause=0.02)
            yield client
    finally:
        with suppress(ProcessLookupError):
            process.send_signal(signal.SIGKILL)  # in case it has not begun its session yet
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
