"""The command that sets runs side by side."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .terminal import Output, output_folder, quantity, say, show_findings

if TYPE_CHECKING:
    from ..analysis.compare.saturation import Filling


class Shear(StrEnum):
    S31 = "S31"
    S32 = "S32"


def compare(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The folders of runs or fits.")],
    output: Output,
    mineral: Annotated[
        str | None, typer.Option(help='For Gassmann: quartz, calcite, dolomite, or a bulk modulus such as "39 GPa".')
    ] = None,
    fluid: Annotated[str | None, typer.Option(help='For Gassmann: water, or a bulk modulus such as "2.5 GPa".')] = None,
    fluid_density: Annotated[
        str | None, typer.Option(help='Of a fluid other than water, such as "1.03 g/cm^3".')
    ] = None,
    porosity: Annotated[
        str | None, typer.Option(help='Such as "21 %". By default a batch\'s own column, or from the gain in density.')
    ] = None,
    dry: Annotated[str | None, typer.Option(metavar="DIR", help="The dry run; the lightest by default.")] = None,
    angles: Annotated[
        str | None, typer.Option(help="Each plug's axis, in degrees from the bedding's normal, such as 0,45,90.")
    ] = None,
    sh: Annotated[
        Shear | None, typer.Option(case_sensitive=False, help="The plugs' S wave that is polarised in the bedding.")
    ] = None,
) -> None:
    """Set runs and fits side by side; with Gassmann's prediction, crack densities and Thomsen's parameters."""
    from ..analysis.compare.comparing import compare_runs
    from ..flows.runtime.progress import ProgressRunner
    from ..report.pages.compare_report import write_comparison

    is_filled = any(each is not None for each in (mineral, fluid, fluid_density, porosity, dry))
    filling = _filling(mineral, fluid, fluid_density, porosity, dry) if is_filled else None
    comparison = compare_runs(folders, filling, None if angles is None else _angles(angles), sh and sh.value)
    report = write_comparison(comparison, output_folder(output), ProgressRunner())
    show_findings(comparison.own.findings)
    say(f"Report: {report}")


def _filling(
    mineral: str | None, fluid: str | None, density: str | None, porosity: str | None, dry: str | None
) -> "Filling":
    from ..analysis.compare.saturation import FLUIDS, MINERALS, Filling
    from ..lab_config import InputError

    if mineral is None or fluid is None:
        raise InputError("Gassmann's prediction needs both --mineral and --fluid, such as quartz and water. Give both.")
    fluid_modulus, usual_density = FLUIDS.get(fluid.lower()) or (quantity(fluid, "pressure", "--fluid"), None)
    if not (fluid_density := quantity(density, "density", "--fluid-density") if density else usual_density):
        raise InputError('--fluid-density: it is needed with a fluid\'s modulus. Give it, such as "1.03 g/cm^3".')
    modulus = MINERALS.get(mineral.lower()) or quantity(mineral, "pressure", "--mineral")
    share = None if porosity is None else quantity(porosity, "ratio", "--porosity")
    if share is not None and not 0 < share < 0.8:
        raise InputError(f'--porosity: no rock has "{porosity}". Write it like "21 %" or 0.21.')
    if not (1e9 < modulus < 5e11 and 0 < fluid_modulus < modulus and 0 < fluid_density < 2e4):
        raise InputError("--mineral, --fluid or --fluid-density cannot be so. Check their units.")
    return Filling(modulus, fluid_modulus, fluid_density, share, dry)


def _angles(text: str) -> list[float]:
    from ..lab_config import InputError

    parts = re.split(r"[,;\s]+", re.sub(r"°|deg", "", text).strip())
    if not all(re.fullmatch(r"\d+(\.\d+)?", part) and float(part) <= 90 for part in parts):
        raise InputError(f'--angles: "{text}" is no list of angles from 0 to 90. Write it like 0,45,90.')
    return [float(part) for part in parts]
