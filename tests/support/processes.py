"""The product as real processes. They are offline unless given a source on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "ensocast"]


def environment(home, **settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("ENSOCAST_")}
    settings = {"home": home, "offline": "source_url" not in settings, "retry_wait": 0.01, **settings}
    own = {f"ENSOCAST_{name.upper()}": str(value) for name, value in settings.items() if value is not None}
    return inherited | own | {"NO_PROXY": "127.0.0.1"}


def run(home, *arguments, ok=True, **settings):
    command = [*COMMAND, *map(str, arguments)]
    result = subprocess.run(command, env=environment(home, **settings), capture_output=True, text=True, timeout=600)
    assert "Traceback" not in result.stderr, result.stderr
    assert (result.returncode == 0) == ok, result.stdout + result.stderr
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, seconds=120, pause=0.05):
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
    with log.open("w") as output:
        process = subprocess.Popen(
            command or [*COMMAND, "serve", *arguments],
            env=environment(home, port=port, **settings),
            cwd=cwd,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )

    def answers():
        assert process.poll() is None, log.read_text()
        return client.get(ready).status_code == 200

    try:
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as client:
            client.process, client.log = process, log
            if ready:
                wait_for(answers, 600, 0.02)
            yield client
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
