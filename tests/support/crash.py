"""Make the command fail in the middle."""

import os
import resource
import signal
import sys
from functools import partial
from itertools import groupby

import sqlalchemy as sa

from ensocast.cli import main
from tests.support.processes import environment, finish


def killed_before_write(limit):
    """Run the command, and SIGKILL it just before a write. With 0, run to the end and print a word for each write.

    A write is a file made or renamed in the home, a statement that changes the database, or a commit after one.
    """
    writes = []

    def note(kind):
        writes.append(kind)
        if len(writes) == limit:
            os.kill(os.getpid(), signal.SIGKILL)

    def on_file(event, arguments):
        opens = event == "open" and arguments[2] & os.O_WRONLY
        if (opens or event in ("os.rename", "os.remove")) and str(arguments[0]).startswith(os.environ["ENSOCAST_HOME"]):
            note(event)

    def on_statement(connection, cursor, statement, *_):
        words = statement.split()
        if words[0] in ("CREATE", "INSERT", "UPDATE", "ALTER", "DROP"):
            connection.info["dirty"] = True
            note("_".join(words[:3]))

    sys.addaudithook(on_file)
    sa.event.listen(sa.Engine, "before_cursor_execute", on_statement)
    sa.event.listen(sa.Engine, "commit", lambda connection: connection.info.pop("dirty", False) and note("commit"))
    try:
        main()
    finally:
        print(*writes)


def with_files_limited_to(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    main()


def crash(settings, point, *arguments):
    result = finish(arguments, environment(**settings), partial(killed_before_write, point))
    assert result.returncode == (-signal.SIGKILL if point else 0), result.stderr
    return result.stdout


def crash_points(settings, *arguments):
    """The number of the last write in each run of like writes."""
    writes = crash(settings, 0, *arguments).splitlines()[-1].split()
    assert "commit" in writes
    return [list(group)[-1][0] for _, group in groupby(enumerate(writes, 1), lambda pair: pair[1])]
