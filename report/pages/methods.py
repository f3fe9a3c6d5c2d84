"""A methods paragraph, made from the recipe that ran."""

from collections.abc import Sequence

from ...analysis.results.arrivals import Arrival, Method
from ...analysis.results.collection import Results
from ...analysis.results.phrases import listing
from ...analysis.results.reflections import Moveout
from ...analysis.results.table import Table
from ...analysis.results.units import G_CM3, GPA, KHZ, MM
from ...lab_config import Picking, Reflection
from ...lab_config.experiment import Errors

#: A stored length is good to this share.
ROUNDING = 1e-9
_LAGS = {
    "network": (
        "Cross-correlation lags between neighbouring stages were solved together by weighted least squares, and "
        "corrected for the change in pulse width."
    ),
    "reference": "Each stage's lag was the peak of its cross-correlation with the reference stage.",
    "dtw": (
        "Each stage's lag from the reference stage was found by cross-correlation and refined by dynamic time warping."
    ),
}
_STRAINS = {"linear": "from Hooke's law", "nonlinear": "from the nonlinear Hooke's law", "measured": "measured"}
_VARIANTS = {
    "sarkar": "; the deformation gradients were neglected, as in that paper",
    "prioul": "; the theory was Prioul's variant, as given by Sripanich et al. (2021)",
    "sinha-kostek": "; the theory was Sinha and Kostek's variant, as given by Sripanich et al. (2021)",
    "gradients": "; the deformation gradients were kept",
}


def methods_paragraph(results: Results, version: str) -> str:
    kinds = {"Waveforms": results.picks or results.nmo, "Acoustic emissions": results.events, "Velocities": True}
    sentences = [f"{next(kind for kind, given in kinds.items() if given)} were analysed with acoustolab {version}."]
    sentences += _picking(results) if results.picks else []
    sentences += [_reflection(results)] if results.nmo else []
    is_fitted = results.toe_fit or (results.provisional and results.provisional.toe_fit)
    sentences += _fitting(results) if is_fitted else []
    sentences += _further(results)
    sources = listing(_sources(results), 9)
    return " ".join([*sentences, f"Errors are one standard deviation, and include those of the {sources}."])


def _sources(results: Results) -> list[str]:
    """The errors that did enter the results."""
    if not results.picks and not results.nmo:
        return ["picks, as their misfits show them" if results.events else "velocities"]
    errors, picked = results.archive.experiment.errors if results.archive else Errors(), bool(results.picks)
    entered = {
        "onsets": not all(pick.is_echo for pick in results.table(Arrival)) or not picked,
        "echoes' phase": bool(results.echoes),
        "lags": len({pick.stage for pick in results.picks}) > 1,
        "moveout": bool(results.nmo),
        "delays": any(pick.delay_error for pick in results.table(Arrival)),
        "lengths": picked and errors.length,
        "density": (results.stiffness or results.moduli) and errors.density,
        "load": (results.toe_fit or results.static_moduli) and errors.stress,
        "strain gauges": results.static_moduli and errors.strain,
    }
    return [name for name, did in entered.items() if did]


def _picking(results: Results) -> list[str]:
    picks, sentences = results.picks, []
    if arrivals := results.table(Arrival).where(is_echo=False):
        sentences += _transmission(results, arrivals)
    if results.echoes:
        sentences.append(
            "Round trips were timed from echo to echo by cross-correlation, so no system delay enters them; the "
            "envelopes chose the cycle and the polarity. They were not corrected for the couplant or for diffraction."
        )
    if edited := sum(bool(pick.edit) for pick in picks):
        sentences.append(f"{edited} of {len(picks)} picks were set or judged by eye.")
    return [
        *sentences,
        *([_delays(arrivals)] if arrivals and not results.sensor_delays.where(source="solved") else []),
        *_paths(results),
    ]


def _transmission(results: Results, arrivals: Table[Arrival]) -> list[str]:
    given = ", ".join(pick.mode for pick in arrivals.where(method=Method.USER))
    given = given and f", except for {given}, where it was given by the user"
    each = "each plug's modes was fitted by itself" if results.samples else "each transmission mode was fitted"
    sentences = [f"The onset of {each} on unfiltered traces{given}."]
    if len({pick.stage for pick in arrivals}) > 1:
        sentences.append(_LAGS[results.recipe.picking.method])
    if results.recipe.picking.conditions:
        sentences.append(f"The final lags were measured after {_conditioning(results.recipe.picking)}.")
    if results.archive and results.archive.experiment.source_channel is not None:
        sentences.append("Times were counted from the onset of the recorded drive pulse.")
    return sentences


def _further(results: Results) -> list[str]:
    sentences = {
        "The coda's stretch was solved for all stages together, with each part of its band and window weighted by how "
        "well it repeats.": results.coda.known("dv_v"),
        "A transversely isotropic fabric with a free axis was fitted to all the paths of each stage by robust least "
        "squares, with exact velocities along straight rays.": results.fabric_fit,
        "The sensors' own delays were solved for together with it.": results.sensor_delays.where(source="solved"),
        "Acoustic emissions were located within the sample by maximum likelihood along straight rays, with each pick "
        "weighted by the probability that it is right.": results.events.known("x1"),
        "They were held to a plane.": results.events.known("x1") and results.recipe.location.plane,
        "Sensitivities are least-squares slopes of ln V.": results.sensitivity,
        "The shortening of the frame and end caps was subtracted from the axial strain.": _corrects_the_frame(results),
        "Static moduli are least-squares slopes of strain against stress.": results.static_moduli,
        "Moduli are by the isotropic formulas.": results.samples.known("shear"),
    }
    return [text for text, rows in sentences.items() if rows]


def _delays(arrivals: Sequence[Arrival]) -> str:
    bare = sorted({pick.mode for pick in arrivals if not pick.delay})
    corrected = sorted({pick.mode for pick in arrivals if pick.delay})
    if not bare or not corrected:
        return f"Traveltimes were {'corrected' if corrected else 'not corrected'} for system delay."
    partly = "some of " if {*bare} & {*corrected} else ""
    return (
        f"System delay was subtracted from the traveltimes of {listing(corrected, 99)}, but not from {partly}those "
        f"of {listing(bare, 99)}."
    )


def _paths(results: Results) -> list[str]:
    stated = {(pick.sample, pick.stage, pick.mode): pick.path for pick in results.table(Arrival)}
    is_elastic = any(
        abs(row.path / stated.get((row.sample, row.stage, row.mode), row.path) - 1) > ROUNDING
        for row in results.velocities
    )
    is_measured = results.archive and any(stage.shortening for stage in results.archive.experiment.stages)
    kinds = {"measured strain": is_measured, "elastic strain by Hooke's law, where no gauge was read": is_elastic}
    if used := [kind for kind, was_used in kinds.items() if was_used]:
        return [f"Path lengths were corrected for {' and for '.join(used)}."]
    return (
        ["Path lengths were not corrected for strain."] if any(any(row.compression) for row in results.stages) else []
    )


def _conditioning(settings: Picking | Reflection) -> str:
    deconvolution, band = "", "a trapezoid around the data's own band"
    if settings.deconvolution == "spiking":
        deconvolution = f"spiking deconvolution ({settings.prewhitening:.1%} prewhitening), "
    elif isinstance(settings, Reflection) and settings.deconvolution == "water-level":
        deconvolution = f"water-level deconvolution ({settings.water_level:.1%}), "
    if settings.bandpass:
        band = f"a {'-'.join(f'{KHZ.of(corner):g}' for corner in settings.bandpass)} kHz trapezoid"
    return f"a gain of t^{settings.gain:g}, {deconvolution}and a zero-phase bandpass ({band})"


def _reflection(results: Results) -> str:
    farthest = max((offset for pick in results.table(Moveout) for offset in pick.offsets), default=None)
    spread = f"offsets of up to {MM.of(farthest):.3g} mm" if farthest else "nearest offsets"
    return (
        f"Reflection gathers received {_conditioning(results.recipe.reflection)}. "
        f"NMO velocities maximise the semblance of the {spread}, with t0 at the pulse's onset."
    )


def _rock(results: Results) -> str:
    if measured := results.measurements:
        density, symmetry = float(measured.density.value[measured.reference]), measured.symmetry
    else:
        assert results.archive
        density, symmetry = (
            results.archive.experiment.one_sample.density,
            results.archive.experiment.one_sample.symmetry,
        )
    symmetry = symmetry.replace("vti", "VTI")
    return f", for a density of {G_CM3.of(density):.3f} g/cm³ and {symmetry} symmetry in the reference state"


def _fitting(results: Results) -> list[str]:
    fitting = results.recipe.fitting
    damping = f", damped towards isotropy within {GPA.of(fitting.damping):g} GPa" if fitting.damping else ""
    return [
        f"Third-order elastic constants were fitted by {'weighted' if fitting.weighted else 'unweighted'} least "
        f"squares to the changes in ρV² (Sarkar, Bakulin and Kranz, 2003){_rock(results)}.",
        f"The tensor had {fitting.constants} constants{damping}; strain was {_STRAINS[fitting.strain]}"
        f"{_VARIANTS[fitting.variant]}.",
    ]


def _corrects_the_frame(results: Results) -> bool:
    log = results.archive and results.archive.experiment.load_log
    return bool(log and (log.frame_compliance or log.frame_standard))
