"""The `ensocast` command."""

from ensocast.cli import commands, upkeep
from ensocast.cli.application import app, main

__all__ = ["app", "commands", "main", "upkeep"]  # importing those two modules adds their commands
