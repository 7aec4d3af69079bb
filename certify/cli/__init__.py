"""The command `certify`."""

from certify.cli.entry import main

__all__ = ["main"]
