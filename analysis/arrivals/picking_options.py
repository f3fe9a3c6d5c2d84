"""The recipe's `picking` as the picker takes it, checked against the traces that it is for."""

from ...lab_config import InputError, Picking
from ...physics.voigt import Array
from ...processing import Conditioning
from ...processing.picker.picking import check_period
from ..results.units import KHZ, US


def check_picking(picking: Picking, times: Array) -> None:
    dt = float(times[1] - times[0])
    try:
        check_period(picking.period, dt, len(times))
    except ValueError as error:
        raise InputError(f"the recipe's picking.period: {error}") from None
    if picking.mute is not None and picking.mute >= times[-1]:
        raise InputError(
            f"the recipe's picking.mute: {US.of(picking.mute):g} us would mute the whole record, which ends at "
            f"{US.of(times[-1]):.4g} us. Check its unit, or leave it out."
        )
    if picking.bandpass and not (1 / (times[-1] - times[0]) < picking.bandpass[2] and picking.bandpass[1] < 0.5 / dt):
        raise InputError(
            f"the recipe's picking.bandpass: it passes nothing of these traces, which hold "
            f"{KHZ.of(1 / (times[-1] - times[0])):.3g} to {KHZ.of(0.5 / dt):.5g} kHz. Check its units."
        )


def conditioning(picking: Picking) -> Conditioning | None:
    if not picking.conditions:
        return None
    deconvolve = picking.deconvolution == "spiking"
    return Conditioning(picking.gain, deconvolve, picking.operator, picking.prewhitening, picking.bandpass)
