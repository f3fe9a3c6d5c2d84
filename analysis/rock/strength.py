"""The peak of a stress-strain curve, and the other stresses that mark the way to failure."""

import numpy as np

from ...lab_config.experiment import Errors
from ...physics.voigt import Array
from ..results.findings import Finding, verdict
from ..results.measurements import Measurements
from ..results.mechanics import Strength
from ..results.phrases import plus_minus, stress_text
from ..results.topics import Topic
from ..results.units import GPA, MPA, PERCENT
from .damage import SOFTENING
from .stress_strain import StressStrainCurve, reading_noise

#: The volume has begun to grow once it has given back this share of what it lost.
DILATED = 0.1
#: So many readings of a strain, or fewer, do not show its noise.
TOO_FEW_STRAINS = 30
#: The residual strength is the mean over this last share of the strain after the peak, if the stress changes there
#: by under the second share of itself.
RESIDUAL_SPAN, LEVEL = 0.25, 0.05
#: The lateral strain must leave its chord by this many times its noise to show where cracks begin.
BEND_SIGMAS = 5.0


def strength(curve: StressStrainCurve, measured: Measurements, errors: Errors) -> Strength:
    """`curve` counts its strains from the start of the differential load."""
    peak, stress, axial = curve.peak, curve.stress, curve.axial
    softens = (axial[peak:] > (1 + SOFTENING) * axial[peak]) & (stress[peak:] < (1 - SOFTENING) * stress[peak])
    loading, failed = curve.first_loading(), bool(softens.any() or measured.failed)
    damage = _crack_damage(curve, loading)
    marks = {
        "dilatancy": damage,
        "initiation": _crack_initiation(curve, loading[stress[loading] <= damage[0]]),
        "residual": _residual(curve) if failed else (np.nan, np.nan),
    }
    values = {name: value for name, (value, _) in marks.items()}
    values |= {f"{name}_error": float(np.hypot(error, errors.stress * value)) for name, (value, error) in marks.items()}
    return Strength(
        peak=float(stress[peak]),
        error=float(np.hypot(errors.stress * stress[peak], curve.noise)),
        failed=failed,
        confining=float(curve.confining[peak]),
        axial=float(axial[peak]),
        **values,  # pyright: ignore[reportArgumentType]
    )


def _at_maximum(stress: Array, strain: Array) -> tuple[float, float]:
    """The stress at which a strain is greatest. Its error spans the points that noise could have put there."""
    top = int(np.argmax(strain))
    near = stress[strain >= strain[top] - 3 * reading_noise(strain, TOO_FEW_STRAINS)]
    spacing = np.ptp(stress[max(top - 1, 0) : top + 2])
    return float(stress[top]), float(max(np.ptp(near), spacing) / 4)


def _crack_damage(curve: StressStrainCurve, loading: np.ndarray) -> tuple[float, float]:
    """Where the volumetric strain turns from compaction to dilation."""
    volume = np.nan_to_num(curve.volumetric[loading])
    if not (volume.max() > 0 and curve.volumetric[curve.peak] < (1 - DILATED) * volume.max()):
        return np.nan, np.nan
    return _at_maximum(curve.stress[loading], volume)


def _crack_initiation(curve: StressStrainCurve, rows: np.ndarray) -> tuple[float, float]:
    """By the lateral strain response: where that strain is furthest from its chord from no load to crack damage."""
    if len(rows) < 5:
        return np.nan, np.nan
    stress, radial = curve.stress[rows], curve.radial[rows]
    bend = radial - np.interp(stress, stress[[0, -1]], radial[[0, -1]])
    is_clear = bend.max() > max(BEND_SIGMAS * reading_noise(bend, TOO_FEW_STRAINS), 0.01 * np.ptp(radial))
    return _at_maximum(stress, bend) if is_clear else (np.nan, np.nan)


def _residual(curve: StressStrainCurve) -> tuple[float, float]:
    """Only while the sample goes on shortening, so not on the last unloading."""
    after = np.arange(curve.peak, int(np.argmax(curve.axial)) + 1)
    if len(after) < 3:
        return np.nan, np.nan
    axial = curve.axial[after]
    stress = curve.stress[after][axial >= axial[-1] - RESIDUAL_SPAN * (axial[-1] - axial[0])]
    is_level = len(stress) > 2 and np.ptp(stress) < LEVEL * stress.mean() + 6 * curve.noise
    if not is_level or not 10 * curve.noise < stress.mean() < (1 - SOFTENING) * curve.stress[curve.peak]:
        return np.nan, np.nan
    return float(stress.mean()), float(stress.std())


def strength_verdict(found: Strength, curve: StressStrainCurve, measured: Measurements) -> Finding:
    peak = f"{stress_text(found.peak)} of differential stress, at {PERCENT.of(found.axial):.2g}% of axial strain"
    is_confined = found.confining > 0.01 * found.peak
    peak += f" and {stress_text(found.confining)} of effective confining pressure" if is_confined else ""
    source = "In the load frame's log, which also covers the time between shots, the" if curve.is_logged else "The"
    if found.failed:
        sentences = [f"{source} peak strength is {peak}."]
    elif measured.ended_in_failure:
        sentences = [
            f"The stages go up to {peak}. After the last the load dropped suddenly, from where the warning says."
        ]
    else:
        sentences = [f"No failure shows up to {peak}, the greatest load."]
    told = {
        "residual": ("The residual strength is {} MPa.", MPA),
        "initiation": ("Cracks begin to open at {} MPa.", MPA),
        "dilatancy": ("The volume grows from {} MPa on, which is the crack damage stress.", MPA),
        "tangent": ("At half the peak, the tangent Young's modulus is {} GPa.", GPA),
        "secant": ("The secant modulus up to there is {} GPa.", GPA),
    }
    for field, (sentence, unit) in told.items():
        value, error = (unit.of(getattr(found, name)) for name in (field, f"{field}_error"))
        sentences += [sentence.format(plus_minus(value, error))] if np.isfinite(value) else []
    return verdict(Topic.STRENGTH, " ".join(sentences))
