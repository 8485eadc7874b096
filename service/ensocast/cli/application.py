"""This module holds what all commands share: the Typer application, its entry point, and the way to open a home."""

import io
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from ensocast.errors import EnsocastError, printable
from ensocast.version import __version__

if TYPE_CHECKING:
    from ensocast.settings import Settings
    from ensocast.store.home import Home

app = typer.Typer(
    help="Forecast El Niño from monthly sea-surface temperature (SST).",
    epilog="Example: ensocast serve",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ensocast {__version__}")
        raise typer.Exit


VersionFlag = Annotated[bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")]


@app.callback()
def _global_flags(version: VersionFlag = False) -> None:
    """Declare the flags that come before a command's name."""


def main() -> None:
    """Run the command. An expected failure prints one line on standard error, and exits with status 1."""
    # NumPy and SciPy each have a pool of BLAS threads, and an idle pool that spins for long starves the other.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a terminal that lacks ñ should not stop a command
    try:
        app()
    except EnsocastError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {printable(str(error))}. Check the path, its permissions and the free disk space.")
    except MemoryError:
        sys.exit("Error: out of memory. Use fewer years, a coarser grid or a larger machine.")


def settings_with(**flags: object) -> "Settings":
    """Return the settings of the environment, overridden by those flags that are not None.

    The flags are written into the environment, because the server's workers and the scheduler's jobs are other
    processes, which read their settings from there.
    """
    from ensocast.settings import load_settings

    for name, value in flags.items():
        if value is not None:
            os.environ[f"ENSOCAST_{name.upper()}"] = str(value)
    return load_settings()


def open_home(folder: Path | None, database_url: str | None, create: bool = True, **other_flags: object) -> "Home":
    """Open the home that the flags or the environment name. Without `create`, a missing SQLite database is an error."""
    from ensocast.store.home import Home

    settings = settings_with(home=folder, database_url=database_url, **other_flags)
    return Home(settings, create)
