"""The `ensocast` command."""

from ensocast.cli.commands import app, main

__all__ = ["app", "main"]
