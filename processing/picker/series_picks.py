"""What the picker gives for one mode."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..flags import Flag


@dataclass(frozen=True)
class SeriesPicks:
    """Arrival times (s) of one mode; NaN where a trace shows no arrival.

    The covariance of the times is `diag(own_error**2) + onset_error**2 + outer(shape_error, shape_error)`.
    """

    time: Array
    own_error: Array
    onset_error: float
    shape_error: Array
    #: Why each pick is doubtful; empty where it is reliable.
    flags: list[list[Flag]]
    #: What was dealt with and leaves the pick reliable.
    notes: list[list[Flag]]
    #: The trace whose onset the others depend on, and the pulse's period (s) there.
    anchor: int
    period: float
    #: The arrival's amplitude over its standard error, and its sign beside the anchor's.
    strength: Array
    polarity: Array
    #: If the onset is in doubt: where else it may be on the anchor (s), with the chance of each, the likeliest first.
    rivals: tuple[tuple[float, float], ...] = ()
    #: The probability that the shared onset is within a quarter period of the true one; NaN for a person's.
    chance: float = np.nan

    @property
    def error(self) -> Array:
        """The whole standard error of each time (s)."""
        return np.sqrt(self.own_error**2 + self.onset_error**2 + self.shape_error**2)
