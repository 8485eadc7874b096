"""A publisher on loopback: a folder of files with validators, and faults to order."""

import hashlib
import threading
import time
from collections import defaultdict
from contextlib import contextmanager
from email.utils import formatdate, parsedate_to_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

from tests.support.synthetic import as_ersst, cpc_text, heat_content, met_office_bytes

FULL = "HadISST_sst.nc.gz"
SMALL = "HadISST1_SST_update.nc.gz"
BRIDGE = "sst.mnmean.nc"
HEAT = "heat_content_index.txt"


class Publisher(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/data/"
        self.files, self.requests = {}, []
        self.dates = {}  # Unix times, for Last-Modified and the index, of the files that have one
        self.has_index = True
        self.index_page = None  # in place of the one that is made from the files
        self.headers = {}  # that every file is sent with
        self.nearest = False  # answer for a missing file with the last one
        self.faults = defaultdict(list)  # by file: a status or a word for each of its next requests
        self.validator = "ETag"
        self.stalling, self.release = threading.Event(), threading.Event()

    def statuses(self, name):
        return [status for asked, status in self.requests if asked == name]

    def handle_error(self, request, client_address):
        """A client that hangs up is part of the tests."""


@contextmanager
def serving():
    """Run a publisher for the length of a block."""
    with Publisher() as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.release.set()
            server.shutdown()


def publish_until(publisher, world, last):
    """Publish HadISST up to a month, and ERSST v6 and the heat content up to the month after."""
    following = str(np.datetime64(last) + 1)
    noise = np.random.default_rng(1).normal(0, 0.04, (1000, 1, 1))[: world.time.size]
    ersst = as_ersst(6)(world.assign(sst=(world.sst + 0.3 + noise).astype("float32").assign_attrs(units="C")))
    publisher.files[FULL] = met_office_bytes(world.sel(time=slice(last)))
    publisher.files[SMALL] = met_office_bytes(world.sel(time=slice(last[:4], last)))
    publisher.files[BRIDGE] = met_office_bytes(ersst.sel(time=slice("1997", following)))
    publisher.files[HEAT] = cpc_text(heat_content(world)[:following]).encode()


class _Handler(BaseHTTPRequestHandler):
    disable_nagle_algorithm = True

    def do_GET(self):
        server, name = self.server, self.path.rpartition("/")[2]
        fault = server.faults[name].pop(0) if server.faults[name] else None
        body = (
            server.files.get(name, server.files[max(server.files)] if server.nearest else None)
            if name
            else self.index()
        )
        if fault == "silent":
            server.release.wait(60)
        elif fault == "redirect":
            self.answer(name, 302, {"Location": f"/moved/{name}"})
        elif fault == "html":
            self.answer(name, 200, {}, b"<!DOCTYPE html><title>Maintenance</title>")
        elif isinstance(fault, int):
            self.answer(name, fault, {"Retry-After": "1"} if fault == 429 else {})
        elif body is None:
            self.answer(name, 404, {})
        else:
            self.send_file(name, body, fault)

    def do_HEAD(self):
        self.send_response(200)
        if date := self.server.dates.get(self.path.rpartition("/")[2]):
            self.send_header("Last-Modified", formatdate(date, usegmt=True))
        self.end_headers()

    def index(self):
        if self.server.index_page:
            return self.server.index_page
        dates = {name: time.strftime("%Y-%m-%d %H:%M", time.gmtime(when)) for name, when in self.server.dates.items()}
        rows = (f'<td><a href="{name}">{name}</a></td><td>{dates.get(name, "")}</td>' for name in self.server.files)
        return "\n".join(rows).encode() if self.server.has_index else None

    def send_file(self, name, body, fault):
        digest = hashlib.sha256(body).hexdigest()
        marks = {"ETag": f'"{digest}"', "Last-Modified": f"Mon, 01 Jan {2001 + int(digest, 16) % 7000} 00:00:00 GMT"}
        if name in self.server.dates:
            marks["Last-Modified"] = formatdate(self.server.dates[name], usegmt=True)
        headers = {key: value for key, value in marks.items() if key == self.server.validator}
        condition = self.headers["If-None-Match"] or self.headers["If-Modified-Since"]
        if str(self.server.validator).startswith("date, later only"):  # as the standard has it, and object stores do
            headers = {"Last-Modified": marks["Last-Modified"]}
            if condition and parsedate_to_datetime(condition).timestamp() >= self.server.dates[name]:
                return self.answer(name, 304, headers if self.server.validator.endswith("stated") else {})
        if fault == "garbled":  # on the way, so under the right file's validators
            body = body[: len(body) // 2]
        if condition in headers.values() and not fault:
            return self.answer(name, 304, headers)
        if fault == "encoded":
            headers["Content-Encoding"] = "gzip"
        self.answer(
            name, 200, headers | self.server.headers, body, len(body) // 2 if fault in ("cut", "stall") else None
        )
        if fault == "stall":
            self.server.stalling.set()
            self.server.release.wait(60)

    def answer(self, name, status, headers, body=b"", stop=None):
        self.server.requests.append((name, status))
        self.send_response(status)
        for key, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(key, value)
        self.end_headers()
        self.wfile.write(body[:stop])

    def log_message(self, *_):
        pass
