"""Refusing the arguments of a formula, whether they are numbers or arrays."""

import numpy as np

from orbitsvc.base.arrays import Values
from orbitsvc.base.errors import InputError


def require(holds: Values, message: str) -> None:
    """An `InputError` unless it holds everywhere. A comparison with NaN doesn't."""
    if not np.all(holds):
        raise InputError(message)
