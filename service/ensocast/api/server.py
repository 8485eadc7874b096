"""Run the service: the workers, and one scheduler beside them however many they are."""

import signal
import socket
import sys
from logging.config import dictConfig

import uvicorn

from ensocast.common.logs import log_config
from ensocast.errors import BadInput
from ensocast.operations.schedule import Scheduler
from ensocast.settings import Settings
from ensocast.store.home import Home


def serve(settings: Settings) -> None:
    """`settings` must be those of the environment, from which the workers and the scheduler's jobs read theirs."""
    dictConfig(logs := log_config(settings.log_format))
    _require_free_port(settings.host, settings.port)
    # uvicorn raises the signal again once it has stopped; by default that would end the process before the clean-up.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with Home(settings) as home:
        scheduler = Scheduler(home)
        try:
            if settings.scheduler:
                scheduler.train_starter_if_empty()
                scheduler.start()
            uvicorn.run(
                "ensocast.api.app:create_worker",
                factory=True,
                host=settings.host,
                port=settings.port,
                workers=settings.workers,
                log_config=logs,
                access_log=settings.access_log,
                timeout_graceful_shutdown=3,
            )
        finally:
            scheduler.stop()


def _require_free_port(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        raise BadInput(f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --port or --host.") from error
