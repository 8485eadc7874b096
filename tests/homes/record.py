"""Record what a release serves from its kept home, and its interface: `python -m tests.homes.record ARCHIVE`.

Run it with that release installed. A released recording is never replaced.
"""

import json
import lzma
import sys
import tempfile
from pathlib import Path

from tests.support import interface
from tests.support.processes import service
from tests.support.served import serve_and_ingest, unpack


def recording_of(archive):
    return archive.with_name(archive.name.replace(".tar.gz", ".json.xz"))


def record(archive):
    with tempfile.TemporaryDirectory() as name:
        unpack(archive, folder := Path(name) / "home")
        recording = serve_and_ingest(folder)
        with service(folder, scheduler=False) as api:
            recording["interface"] = interface.describe(api.get("/openapi.json").json())
    with lzma.open(recording_of(archive), "xt") as file:
        json.dump(recording, file)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
