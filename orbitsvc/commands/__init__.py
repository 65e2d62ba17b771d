"""The commands, defined once for the command line, the HTTP API and the reports.

Importing this package loads nothing heavy, so that `--help` is quick.
"""

from orbitsvc.commands import between, budgets, geometry, manoeuvres, radio
from orbitsvc.commands.command import COMMANDS

__all__ = ["COMMANDS", "between", "budgets", "geometry", "manoeuvres", "radio"]
