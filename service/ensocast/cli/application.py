"""The command itself: its help, its way of failing, and its way into a home."""

import io
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from ensocast import __version__
from ensocast.errors import EnsocastError

if TYPE_CHECKING:
    from ensocast.settings import Settings
    from ensocast.store.home import Home

app = typer.Typer(
    help="El Niño forecasts from monthly sea-surface temperature.",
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


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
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
        sys.exit(f"Error: {error}. Check the path, its permissions and the free disk space.")
    except MemoryError:
        sys.exit("Error: out of memory. Use fewer years, a coarser grid or a larger machine.")


def settings_with(**given: object) -> "Settings":
    """Flags go into the environment, where they override it, and where workers and jobs find them."""
    from ensocast.settings import load_settings

    os.environ.update({f"ENSOCAST_{name.upper()}": str(value) for name, value in given.items() if value is not None})
    return load_settings()


def open_home(home: Path | None, database_url: str | None, create: bool = True, **others: object) -> "Home":
    from ensocast.store.home import Home

    return Home(settings_with(home=home, database_url=database_url, **others), create)
