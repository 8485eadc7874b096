"""Many tests train on the same months with the same flags. Each such fit is made once, for all their processes."""

import hashlib
import os
import pickle
from pathlib import Path

import filelock

from ensocast.model import standalone
from ensocast.operations import train

FOLDER = "TESTS_FITS"  # the environment variable that says where they are kept, for the length of one run


def share_fits():
    """What `train` stores, and how, is still its own work."""
    train.fit_and_score = _shared(train.fit_and_score)
    standalone.fit_model = _shared(standalone.fit_model)


def _shared(fit):
    def fit_once(record, *arguments):
        key = hashlib.sha256(pickle.dumps((fit.__name__, record.product, record.months.tolist(), arguments)))
        for array in (record.fields, record.grid.lat, record.grid.lon):
            key.update(array.tobytes())
        path = Path(os.environ[FOLDER], key.hexdigest())
        with filelock.FileLock(f"{path}.lock"):
            if not path.exists():
                (written := path.with_suffix(".new")).write_bytes(pickle.dumps(fit(record, *arguments)))
                written.rename(path)
        return pickle.loads(path.read_bytes())

    return fit_once
