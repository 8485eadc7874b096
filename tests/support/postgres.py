"""A PostgreSQL server of the tests' own, on loopback, with a password."""

import itertools
import os
import secrets
import shutil
import subprocess
from pathlib import Path

import psycopg

from tests.support.processes import free_port


def find_binaries():
    initdb = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None) or shutil.which("initdb")
    return Path(initdb).parent if initdb else None


class Postgres:
    def __init__(self, folder):
        self.folder, self.port, self.password = Path(folder), free_port(), secrets.token_hex(8)
        self._names = (f"test{n}" for n in itertools.count())
        self._user = "postgres" if os.geteuid() == 0 else None  # the server refuses to run as root
        (self.folder / "password").write_text(self.password)
        if self._user:
            shutil.chown(self.folder, self._user)
            shutil.chown(self.folder / "password", self._user)
        self._run("initdb", "-U", "ensocast", "--pwfile=password", "-A", "md5", "-E", "UTF8", "--no-sync")

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self.folder} -c fsync=off -c full_page_writes=off"
        self._run("pg_ctl", "-w", "-l", "log", "-o", options, "start")

    def stop(self):
        self._run("pg_ctl", "-w", "-m", "immediate", "stop")

    def url(self, name):
        return f"postgresql://ensocast:{self.password}@127.0.0.1:{self.port}/{name}"

    def new_database(self, template=None):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {(name := next(self._names))} TEMPLATE {template or 'template1'}")
        return self.url(name)

    def _run(self, program, *arguments):
        command = [find_binaries() / program, "-D", "cluster", *arguments]
        subprocess.run(command, user=self._user, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)
