"""A methods paragraph, made from the recipe that ran."""

from collections.abc import Sequence

from ..analysis.results.arrivals import Arrival, Method
from ..analysis.results.collection import Results
from ..analysis.results.units import G_CM3, GPA, KHZ
from ..lab_config import Reflection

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
    "sarkar": "",
    "prioul": "; the theory was Prioul's variant, as given by Sripanich et al. (2021)",
    "sinha-kostek": "; the theory was Sinha and Kostek's variant, as given by Sripanich et al. (2021)",
    "gradients": "; the deformation gradients were kept",
}


def methods_paragraph(results: Results, version: str) -> str:
    sentences = [
        f"{'Waveforms' if results.picks or results.nmo else 'Velocities'} were analysed with acoustolab {version}."
    ]
    sentences += _picking(results) if results.picks else []
    sentences += [_reflection(results.recipe.reflection)] if results.nmo else []
    sentences += _fitting(results) if results.toe_fit else []
    sources = "onsets, lags, delays, lengths, density and load" if results.archive else "velocities"
    return " ".join([*sentences, f"Errors are one standard deviation, and include those of the {sources}."])


def _picking(results: Results) -> list[str]:
    picks, arrivals = results.picks, results.table(Arrival)
    given = ", ".join(pick.mode for pick in arrivals.where(method=Method.USER))
    given = given and f", except for {given}, where it was given by the user"
    sentences = [
        f"The onset of each transmission mode was fitted on unfiltered traces{given}.",
        _LAGS[results.recipe.picking.method],
    ]
    if (picking := results.recipe.picking).conditions:
        spiking = (
            f"spiking deconvolution ({picking.prewhitening:.1%} prewhitening), "
            if picking.deconvolution == "spiking"
            else ""
        )
        sentences.append(
            f"The final lags were measured after a gain of t^{picking.gain:g}, {spiking}and a zero-phase bandpass "
            f"({_band(picking.bandpass)})."
        )
    if results.archive and results.archive.experiment.source_channel is not None:
        sentences.append("Times were counted from the onset of the recorded drive pulse.")
    if edited := sum(bool(pick.edit) for pick in picks):
        sentences.append(f"{edited} of {len(picks)} picks were set or judged by eye.")
    corrected = "corrected" if any(pick.delay for pick in arrivals) else "not corrected"
    strained = results.archive and any(stage.shortening for stage in results.archive.experiment.stages)
    strain = ", and path lengths for measured strain" if strained else ""
    return [*sentences, f"Traveltimes were {corrected} for system delay{strain}."]


def _band(corners: Sequence[float] | None) -> str:
    if not corners:
        return "a trapezoid around the data's own band"
    return f"a {'-'.join(f'{KHZ.of(corner):g}' for corner in corners)} kHz trapezoid"


def _reflection(settings: Reflection) -> str:
    deconvolution = {
        "spiking": f"spiking deconvolution ({settings.prewhitening:.1%} prewhitening), ",
        "water-level": f"water-level deconvolution ({settings.water_level:.1%}), ",
        "none": "",
    }
    return (
        f"Reflection gathers received a gain of t^{settings.gain:g}, {deconvolution[settings.deconvolution]}and a "
        f"zero-phase bandpass ({_band(settings.bandpass)}). "
        f"NMO velocities maximise the semblance of the {settings.offsets} nearest offsets, with t0 at the pulse's "
        "onset."
    )


def _rock(results: Results) -> str:
    if measured := results.measurements:
        density, symmetry = float(measured.density.value[measured.reference]), measured.symmetry
    else:
        assert results.archive
        density, symmetry = results.archive.experiment.sample.density, results.archive.experiment.sample.symmetry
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
