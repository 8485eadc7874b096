"""This package is the `ensocast` command.

Importing it must stay cheap, so that `--help` comes at once. Each command therefore imports NumPy, the database and the
rest of its work only when it runs.
"""

from ensocast.cli import commands, impacts, upkeep
from ensocast.cli.application import app, main

__all__ = ["app", "commands", "impacts", "main", "upkeep"]  # importing those modules adds their commands to `app`
