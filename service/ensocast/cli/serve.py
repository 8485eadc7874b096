"""This module runs the service: uvicorn's worker processes and, however many those are, one scheduler beside them."""

import gc
import signal
import socket
import sys
from logging.config import dictConfig

import uvicorn
from fastapi import FastAPI

from ensocast.api.app import create_app
from ensocast.common.logs import log_config
from ensocast.errors import BadInput
from ensocast.operations.updating.schedule import Scheduler
from ensocast.settings import Settings, load_settings
from ensocast.store.home import Home
from ensocast.web import routes as web


def run_service(settings: Settings) -> None:
    """Serve until the process is told to stop.

    The `settings` must be those of the environment, because the workers and the scheduler's jobs read theirs from it.
    """
    logging_config = log_config(settings.log_format)
    dictConfig(logging_config)
    _require_free_port(settings.host, settings.port)
    # uvicorn raises the signal again once it has stopped. By default, that would end the process before the clean-up.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with Home(settings) as home:
        scheduler = Scheduler(home)
        try:
            if settings.scheduler:
                scheduler.train_starter_if_empty()
                scheduler.start()
            uvicorn.run(
                "ensocast.cli.serve:create_worker",
                factory=True,
                host=settings.host,
                port=settings.port,
                workers=settings.workers,
                log_config=logging_config,
                access_log=settings.access_log,
                timeout_graceful_shutdown=3,
            )
        finally:
            scheduler.stop()


def create_worker() -> FastAPI:
    """Return the application for one worker process: the API with the web pages beside it. uvicorn calls this."""
    app = create_app(load_settings(), [web.router])
    app.openapi()  # FastAPI keeps the result, so no request has to wait while it is built
    gc.freeze()  # a full collection over every imported module would hold up requests for tens of milliseconds
    sys.setswitchinterval(0.0005)  # so that cached responses wait less for a thread that is drawing a map
    return app


def _require_free_port(host: str, port: int) -> None:
    """Raise BadInput if the port cannot be used, so that the user hears of it before any training begins."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise BadInput(f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --port or --host.") from error
