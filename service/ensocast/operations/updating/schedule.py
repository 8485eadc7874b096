"""Check the publisher at start-up and then daily.

Each check runs in a child process. That keeps netCDF4, which is not thread-safe, and the memory of training out of the
server, and lets a check be stopped at any moment: what it has not committed is cleared away by the next one.
"""

import logging
import os
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta

from ensocast.errors import StoreFailed
from ensocast.store import catalog, checks
from ensocast.store.home import Home

log = logging.getLogger(__name__)

HEARTBEAT = 10.0  # seconds
FIRST_RETRY = 900.0  # seconds after a failed check, doubling up to the usual interval


class Scheduler:
    """Runs the checks in the background.

    Each child process reads its settings from the environment, as this one did.
    """

    def __init__(self, home: Home) -> None:
        self._home = home
        self._lock = threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None
        self._stopped = threading.Event()
        self._retry = FIRST_RETRY

    def train_starter_if_empty(self) -> None:
        """Make sure that there is a forecast to serve, before the first download.

        The starter is made from HadISST, whose licence is the reason to choose another source. So with another source
        there is no forecast until its record has come.
        """
        settings = self._home.settings
        if settings.source not in (None, "hadisst") and not settings.offline:
            return
        with self._home.read() as connection:
            if catalog.active(connection):
                return
        log.info("This home is empty: training on the bundled starter record")
        if not self._run("starter"):
            raise StoreFailed("Training on the starter record failed. The line above gives the reason.")

    def start(self) -> None:
        """Run a check now, and the others when they are due."""
        self._announce(0)
        threading.Thread(target=self._keep_checking, name="scheduler", daemon=True).start()

    def _keep_checking(self) -> None:
        while not self._stopped.is_set():
            self._wait_until(self._check())

    def _wait_until(self, due: datetime) -> None:
        """Wait by the wall clock, since a timer stands still while the machine sleeps.

        If the clock is set back, the time would not come for far too long, so the wait ends at once.
        """
        longest = self._home.settings.check_interval + HEARTBEAT
        while 0 < (seconds_left := (due - datetime.now(UTC)).total_seconds()) <= longest:
            if self._stopped.wait(min(seconds_left, HEARTBEAT)):
                return

    def stop(self) -> None:
        """Kill any check that is running, and schedule no more."""
        with self._lock:
            self._stopped.set()
            if self._child:
                self._child.kill()
                self._child.wait()

    def _check(self) -> datetime:
        """Run a check, and return when the next is due."""
        delay = self._home.settings.check_interval
        self._announce(delay)
        try:
            succeeded = self._run("update")
        except OSError as error:
            log.error("The update could not be started: %s", error)
            succeeded = False
        if succeeded:
            self._retry = FIRST_RETRY
        else:
            delay = min(delay, self._retry)
            self._retry = 2 * delay
        return datetime.now(UTC) if self._stopped.is_set() else self._announce(delay)

    def _announce(self, delay: float) -> datetime:
        """Tell `/v1/status` that the next check is due in so many seconds, and return that time."""
        time = datetime.now(UTC) + timedelta(seconds=delay)
        try:
            with self._home.write() as connection:
                checks.set_next_check(connection, time.replace(microsecond=0))
        except StoreFailed as error:
            log.warning("%s", error)
        return time

    def _run(self, job: str) -> bool:
        """Run a job in a child process, and return whether it succeeded."""
        with self._lock:
            if self._stopped.is_set():
                return False
            command = [sys.executable, "-P", "-m", "ensocast.operations.updating.update", job]
            child = subprocess.Popen(command, stdin=subprocess.DEVNULL)
            self._child = child
        if job == "update" and hasattr(os, "setpriority"):
            os.setpriority(os.PRIO_PROCESS, child.pid, os.nice(0) + 5)  # requests come first
        return child.wait() == 0
