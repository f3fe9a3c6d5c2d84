"""The expected time of an S wave, from the P wave and the second S wave along its path."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...lab_config.modes import Mode
from ...physics.voigt import Array
from ...processing import OtherModes
from ..results.arrivals import Arrival
from ..results.table import Table


def companions(mode: Mode, modes: Iterable[Mode]) -> tuple[Mode | None, Mode | None]:
    """For an S mode, the P mode and the other S mode that share its path."""
    path = mode.direction, mode.sensors
    along = [each for each in modes if mode.wave == "S" and (each.direction, each.sensors) == path and each != mode]
    p_wave, shear = (next((each for each in along if each.wave == wave), None) for wave in "PS")
    return p_wave, shear


def other_modes(own: Sequence[Arrival], p_wave: Table[Arrival] | None, shear: Table[Arrival] | None) -> OtherModes:
    """`own` gives the stage, path and delay of each of the S wave's traces."""
    rivals = []
    if shear and (anchor := next((pick for pick in shear if pick.method.is_anchor and pick.is_usable), None)):
        # An alternative onset lies the same share of the traveltime away at every stage.
        onsets = zip((anchor.time, *anchor.rivals), (max(1 - sum(anchor.chances), 1e-3), *anchor.chances), strict=True)
        rivals = [(_times(own, shear, (time - anchor.delay) / anchor.traveltime), chance) for time, chance in onsets]
        # The two are settled in the order of their names, and the first has weighed the second's alternatives already.
        rivals = rivals if own[0].mode < anchor.mode else rivals[:1]
    return OtherModes(_times(own, p_wave) if p_wave else None, shear=rivals)


def _times(own: Sequence[Arrival], others: Table[Arrival], factor: float = 1.0) -> Array:
    slowness = {pick.stage: factor * pick.traveltime / pick.path for pick in others if pick.is_usable}
    return np.array([pick.delay + pick.path * slowness.get(pick.stage, np.nan) for pick in own])
