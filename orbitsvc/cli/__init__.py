"""The command line: parse, call the library, print."""

from orbitsvc.cli.app import main

__all__ = ["main"]
