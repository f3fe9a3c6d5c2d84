"""A methods paragraph, made from the recipe that ran."""

from ..analysis.findings import Tables
from ..lab_config import Experiment, Recipe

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


def methods_paragraph(experiment: Experiment, recipe: Recipe, tables: Tables, version: str) -> str:
    sample, sentences = experiment.sample, [f"Waveforms were analysed with acoustolab {version}."]
    if len(picks := tables["picks"]):
        given = (
            f", except for {', '.join(experiment.onsets)}, where it was given by the user" if experiment.onsets else ""
        )
        sentences.append(
            f"The onset of each transmission mode was fitted on unfiltered traces{given}. "
            f"{_LAGS[recipe.picking.method]}"
        )
        if edited := sum(map(bool, picks["edit"])):
            sentences.append(f"{edited} of {len(picks)} picks were set or judged by eye.")
        delays = "corrected for system delay" if len(tables["delays"]) else "not corrected for system delay"
        strain = (
            ", and path lengths for measured strain" if any(stage.shortening for stage in experiment.stages) else ""
        )
        sentences.append(f"Traveltimes were {delays}{strain}.")
    if len(tables["nmo"]):
        r = recipe.reflection
        band = (
            f"a {'-'.join(f'{corner / 1e3:g}' for corner in r.bandpass)} kHz trapezoid"
            if r.bandpass
            else "a trapezoid around the data's own band"
        )
        deconvolution = {
            "spiking": f"spiking deconvolution ({r.prewhitening:.1%} prewhitening), ",
            "water-level": f"water-level deconvolution ({r.water_level:.1%}), ",
            "none": "",
        }
        sentences.append(
            f"Reflection gathers received a gain of t^{r.gain:g}, {deconvolution[r.deconvolution]}and a "
            f"zero-phase bandpass ({band}). "
            f"NMO velocities maximise the semblance of the {r.offsets} nearest offsets, with t0 at the pulse's onset."
        )
    if len(tables["toe_fit"]):
        sentences.append(
            "Third-order elastic constants were fitted by "
            f"{'weighted' if recipe.fitting.weighted else 'unweighted'} least squares to the changes in ρV² "
            f"(Sarkar, Bakulin and Kranz, 2003), for a density of {sample.density / 1e3:.3f} g/cm³ and "
            f"{sample.symmetry.replace('vti', 'VTI')} symmetry in the reference state."
        )
        fitting = recipe.fitting
        damping = f", damped towards isotropy within {fitting.damping / 1e9:g} GPa" if fitting.damping else ""
        sentences.append(
            f"The tensor had {fitting.constants} constants{damping}; strain was {_STRAINS[fitting.strain]}"
            f"{_VARIANTS[fitting.variant]}."
        )
    sentences.append(
        "Errors are one standard deviation, and include those of the onsets, lags, delays, lengths, density and load."
    )
    return " ".join(sentences)
