"""Signal processing on `(traces, samples)` arrays. Times are seconds after the trigger."""

from .chain import conditioned_lags
from .conditioning import mute, remove_offset, stack_repeats, time_gain
from .filters import bandpass, spiking_deconvolution, water_level_deconvolution
from .flags import Flag
from .onset_settings import OnsetSettings
from .picker.conditioned import Conditioning
from .picker.picking import pick_series
from .picker.series_picks import SeriesPicks
from .picker.shear_candidates import OtherModes
from .picker.standard_pulse import StandardPulse
from .semblance import semblance_panel
from .spectrum import default_band

__all__ = [
    "Conditioning",
    "Flag",
    "OnsetSettings",
    "OtherModes",
    "SeriesPicks",
    "StandardPulse",
    "bandpass",
    "conditioned_lags",
    "default_band",
    "mute",
    "pick_series",
    "remove_offset",
    "semblance_panel",
    "spiking_deconvolution",
    "stack_repeats",
    "time_gain",
    "water_level_deconvolution",
]
