"""The command line: one short module for each command."""

from meterlab.cli.app import main, run

__all__ = ["main", "run"]
