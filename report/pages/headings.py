"""What a page calls the columns whose names in `tables/` are made for programs."""

from ...analysis.results.units import unit_of

#: By a column's name without its unit; or by its table's and its own.
_LABELS = {
    "p_value": "chance from the errors alone", "chi_square": "χ²", "freedom": "degrees of freedom", "rms": "rms misfit",
    "sigmas": "standard errors apart", "vnmo": "NMO velocity", "q": "Q", "inverse_q": "1/Q", "anellipticity": "ε − δ",
    "delta": "δ", "corrected_delta": "corrected δ", "delta1": "δ(1)", "delta2": "δ(2)", "epsilon": "ε", "gamma": "γ",
    "alpha1": "α1", "alpha2": "α2", "alpha3": "α3", "A_P": "P anisotropy", "B_S": "S birefringence",
    "shortening1": "strain along x1", "shortening2": "strain along x2", "shortening3": "strain along x3",
    "volumetric": "volumetric strain", "flagged": "hysteresis", "total": "since that reference",
    "dv_v": "since the stage before", "vp": "Vp", "vs": "Vs", "predicted_vp": "predicted Vp",
    "predicted_vs": "predicted Vs", "pore": "pore pressure",
    "velocity_curves.closed": "A", "velocity_curves.slope": "K", "velocity_curves.deficit": "B",
    "velocity_curves.closing": "P₀", "velocity_curves.load": "P is", "power_curves.least": "P₁",
    "power_curves.start": "V₁", "power_curves.scale": "P₀", "power_curves.exponent": "n", "power_curves.load": "P is",
    "cycles.peak": "unloaded from", "cycles.end": "to", "cycles.permanent": "change left at the end",
    "cycles.size": "mean gap", "ellipses.axis": "azimuth of the first axis", "ellipses.azimuths": "lines",
    "ellipticity.induced": "part not from stress", "ellipticity.unexplained": "beyond chance",
    "splitting.delay": "lead", "cracks.source": "fitted by", "materials.bulk": "K", "materials.shear": "G",
    "corrected_nmo.plane": "plane (1: x2-x3; 2: x1-x3)", "models.worst": "worst misfit",
    "attenuation.standard": "standard's length", "tstar_change": "change of t*", "stress_exponents.exponent": "n",
    "effective_stress.coefficient": "n", "stage_strains.stress": "differential stress",
    "stage_strains.axial": "axial strain",
}  # fmt: skip


def label_of(table: str, stem: str) -> str:
    return _LABELS.get(f"{table}.{stem}") or _LABELS.get(stem) or stem.replace("_", " ")


def heading(column: str) -> str:
    """`error (km/s)` for `error_km_s`."""
    if unit := unit_of(column):
        return f"{label_of('', column.removesuffix(f'_{unit.suffix}'))} ({unit.symbol})"
    return label_of("", column)
