"""The child process of the service: `python -m ensocast.operations.updating.job starter|update`."""

import logging.config
import sys

from ensocast.common.logs import log_config
from ensocast.errors import EnsocastError
from ensocast.operations.train import train_starter_if_empty
from ensocast.operations.updating.update import update
from ensocast.settings import load_settings
from ensocast.store.home import Home

log = logging.getLogger("ensocast.job")


def main(job: str) -> int:
    settings = load_settings()
    logging.config.dictConfig(log_config(settings.log_format))
    try:
        with Home(settings) as home:
            outcome, message = update(home) if job == "update" else ("done", train_starter_if_empty(home).describe())
    except Exception as error:
        fields = {"job": job, "outcome": "failed"}
        log.error("%s", error, exc_info=not isinstance(error, EnsocastError), extra={"fields": fields})
        return 1
    log.info("%s", message, extra={"fields": {"job": job, "outcome": outcome}})
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
