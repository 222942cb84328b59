"""The ``she`` command."""

from she.cli.commands import main

__all__ = ["main"]
