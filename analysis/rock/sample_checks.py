"""Whether the sample and the experiment file suit the waves that were picked."""

import numpy as np

from ...lab_config import Experiment
from ...lab_config.modes import parse_mode
from ...lab_config.paths import crosses_the_diameter
from ..arrivals.review.edits import EditedPicks
from ..results.findings import Outcome, warning
from ..results.phrases import listing
from ..results.topics import Topic
from ..results.units import MM

#: ASTM D2845 asks for a lateral dimension of this many wavelengths, a wavelength of this many grains,
#: and a path of at most this many lateral dimensions.
LATERAL_WAVELENGTHS, GRAINS_PER_WAVELENGTH, SLENDERNESS = 5, 3, 5
_NARROW = f"the sample is under {LATERAL_WAVELENGTHS} wavelengths wide, so its sides may slow the wave"
_COARSE = f"the wavelength is under {GRAINS_PER_WAVELENGTH} grains, so they scatter it"
_SLENDER = f"the path is over {SLENDERNESS} times the sample's width, so the first arrival is weak"


def sample_checks(experiment: Experiment, edited: EditedPicks) -> Outcome:
    sample, findings = experiment.one_sample, []
    if unused := sorted({*experiment.onsets} - {pick.mode for pick in edited.picks}):
        findings.append(warning(Topic.ONSETS, f"An onset is given for {listing(unused)}, but no such trace is listed."))
    faults: dict[str, list[str]] = {}
    reliable = [pick for pick in edited.picks if not pick.flags and not parse_mode(pick.mode).sensors]
    for mode in map(parse_mode, sorted({pick.mode for pick in reliable})):
        path, period, travel = np.array([(p.path, p.period, p.traveltime) for p in reliable if p.mode == mode.name]).T
        wavelength, along = float(np.median(path * period / travel)), mode.axis
        if along is None:
            along = 0 if sample.is_plug and crosses_the_diameter(mode) else 2
        lateral = min(size for axis, size in enumerate(sample.extent) if axis != along)
        is_echo = any(pick.is_echo for pick in reliable if pick.mode == mode.name)
        tests = {
            _NARROW: lateral < LATERAL_WAVELENGTHS * wavelength,
            _COARSE: wavelength < GRAINS_PER_WAVELENGTH * (sample.grain_size or 0),
            _SLENDER: not is_echo and np.median(path) > SLENDERNESS * lateral,
        }
        for fault in (fault for fault, holds in tests.items() if holds):
            faults.setdefault(fault, []).append(f"{mode.name} (wavelength {MM.of(wavelength):.3g} mm)")
    findings += [
        warning(Topic.SAMPLE_SIZE, f"Outside ASTM D2845 for {listing(modes)}: {why}.") for why, modes in faults.items()
    ]
    return Outcome(findings=tuple(findings))
