"""All the results of one analysis."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from importlib.metadata import entry_points
from typing import Any, Generic, get_args, get_origin, get_type_hints

import pandas as pd

from ...lab_config import InputError, Recipe
from ...store import Analysis, Archive
from ...store.dataset import Dataset
from . import arrivals, batch, emissions, mechanics, reflections, rock, series
from . import fabric as fabrics
from . import stress as stresses
from .findings import DoesNotApply, Finding, Gap, Outcome
from .measurements import Measurements
from .phrases import capitalised
from .picked_trace import PickedTrace, picked_trace
from .table import AnyRow, Row, Table

Tables = dict[str, pd.DataFrame]
PROVISIONAL = "provisional_"


class _Of(Generic[AnyRow]):
    """One table, as an attribute of the results."""

    def __init__(self, row_type: type[AnyRow]) -> None:
        self.row_type = row_type

    def __get__(self, results: "Results | None", _owner: type) -> Table[AnyRow]:
        return self if results is None else results.table(self.row_type)  # pyright: ignore[reportReturnType]


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """Typed tables in SI units, each an attribute with its name in `tables/`, such as `results.velocities`.

    A table that does not apply is empty, and its `reason` says why. `results["velocities"]` is the same table as a
    DataFrame in the lab's units.
    """

    _tables: Mapping[type[Row], Table[Any]]
    name: str = ""
    #: The velocities with their full covariance, if these results were computed rather than read.
    measurements: Measurements | None = None
    #: For results that come from an archive: where the traces are, and what the archive says of them.
    archive: Archive | None = None
    analysis: Analysis | None = None
    recipe: Recipe = field(default_factory=Recipe)
    #: The results with the series whose shared onset is in doubt, if any is. Their files begin with `provisional_`.
    provisional: "Results | None" = None
    #: By mode, for results that come from arrays.
    traces: Mapping[str, arrivals.Traces] = field(default_factory=dict)
    #: Those arrays as they were given.
    _arrays: Dataset | None = None

    picks = _Of(arrivals.Pick)
    velocities = _Of(rock.Velocity)
    nmo = _Of(reflections.Nmo)
    ellipses = _Of(reflections.Ellipse)
    corrected_nmo = _Of(reflections.CorrectedNmo)
    stages = _Of(rock.Visit)
    stiffness = _Of(rock.Stiffness)
    anisotropy = _Of(rock.Anisotropy)
    moduli = _Of(rock.Modulus)
    engineering_moduli = _Of(rock.EngineeringModulus)
    effective_stress = _Of(rock.EffectiveStressCoefficient)
    splitting = _Of(rock.Splitting)
    toe = _Of(stresses.Constant)
    toe_mean = _Of(stresses.MeanConstant)
    toe_combinations = _Of(stresses.Combination)
    toe_covariance = _Of(stresses.Covariance)
    toe_fit = _Of(stresses.FitQuality)
    predicted_velocities = _Of(stresses.PredictedVelocity)
    predicted_anisotropy = _Of(stresses.PredictedAnisotropy)
    toe_resolution = _Of(stresses.Resolution)
    toe_ranges = _Of(stresses.RangeConstant)
    models = _Of(stresses.Ranking)
    model_misfits = _Of(stresses.Misfit)
    model_velocities = _Of(stresses.ModelVelocity)
    fitted_velocities = _Of(stresses.FittedVelocity)
    fitted_anisotropy = _Of(stresses.FittedAnisotropy)
    pressure_derivatives = _Of(stresses.PressureDerivative)
    cracks = _Of(stresses.Cracks)
    velocity_curves = _Of(stresses.ExponentialCurve)
    power_curves = _Of(stresses.PowerCurve)
    stress_exponents = _Of(stresses.StressExponent)
    nonlinear_parameters = _Of(stresses.NonlinearParameter)
    materials = _Of(stresses.MaterialComparison)
    calibration = _Of(stresses.CalibrationEntry)
    hysteresis = _Of(rock.Return)
    cycles = _Of(rock.Loop)
    asymmetry = _Of(rock.Asymmetry)
    ellipticity = _Of(rock.Ellipticity)
    attenuation = _Of(arrivals.Attenuation)
    attenuation_change = _Of(arrivals.AttenuationChange)
    spectra = _Of(arrivals.Spectrum)
    coda = _Of(arrivals.CodaChange)
    echoes = _Of(arrivals.EchoTrain)
    sensitivity = _Of(series.Sensitivity)
    strength = _Of(mechanics.Strength)
    static_moduli = _Of(mechanics.StaticModulus)
    stress_strain = _Of(mechanics.StressStrain)
    stage_strains = _Of(mechanics.StageStrain)
    fabric = _Of(fabrics.FabricParameter)
    fabric_fit = _Of(fabrics.FabricQuality)
    fabric_paths = _Of(fabrics.FabricPath)
    sensor_delays = _Of(fabrics.SensorDelay)
    events = _Of(emissions.Event)
    event_picks = _Of(emissions.EventPick)
    event_counts = _Of(emissions.EventCount)
    kaiser = _Of(emissions.Resumption)
    samples = _Of(batch.PlugSummary)
    trends = _Of(batch.Trend)
    outliers = _Of(batch.Outlier)
    standards = _Of(arrivals.StandardPick)
    delays = _Of(arrivals.SystemDelay)
    velocity_map = _Of(arrivals.MappedVelocity)
    stress = _Of(stresses.Stress)
    stress_combinations = _Of(stresses.StressCombination)
    horizontal_stress = _Of(stresses.HorizontalStress)
    findings = _Of(Finding)
    not_computed = _Of(Gap)

    def table(self, row_type: type[AnyRow]) -> Table[AnyRow]:
        """The table of these rows."""
        if row_type not in self._tables:
            return Table(row_type, reason="this kind of analysis does not make it.")
        return self._tables[row_type]

    def tables(self) -> list[Table[Any]]:
        """Every table that this kind of analysis makes."""
        order = {row_type: index for index, row_type in enumerate(ROW_TYPES)}
        return sorted(self._tables.values(), key=lambda table: order.get(table.row_type, len(order)))

    def trace(self, stage: str | None = None, mode: str | None = None, **where: str | float) -> PickedTrace:
        """One trace as it was recorded, with its time axis and its pick. Repeated shots are averaged.

        Args:
            stage: Its stage, if there are several.
            mode: Its mode, likewise.
            where: What else tells it from the others: `sample`; `source`, `receiver` and `event`; `component`,
                `azimuth_deg` and `offset_m`; or `file`, for one of several repeats.
        """
        if not (dataset := self.archive or self._arrays):
            raise InputError("these results hold no traces. Use those of `pick`, or open the folder with the run.h5.")
        wanted = {key: value for key, value in {"stage": stage, "mode": mode, **where}.items() if value is not None}
        return picked_trace(dataset, [*self.picks, *self.event_picks], wanted)

    def _repr_html_(self) -> str | None:
        """What a notebook shows. The report draws it, and registers how, since the analysis may not import it."""
        return next((show.load()(self) for show in entry_points(group="acoustolab.display")), None)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.tables())

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._named_tables()[name].to_frame()

    def to_frames(self) -> Tables:
        """Every table as a DataFrame in the lab's units, by name."""
        return {name: table.to_frame() for name, table in self._named_tables().items()}

    def _named_tables(self) -> dict[str, Table[Any]]:
        tables = {table.row_type.TABLE: table for table in self.tables()}
        provisional = self.provisional.tables() if self.provisional else ()
        return tables | {PROVISIONAL + table.row_type.TABLE: table for table in provisional}

    def __repr__(self) -> str:
        shown = [
            table
            for table in self.tables()
            if table and table.row_type in ROW_TYPES and table.row_type not in (Finding, Gap)
        ]
        lines = [f"{finding.topic}: {finding.text}" for finding in self.findings]
        listed = ", ".join(f"{table.row_type.TABLE} ({len(table)})" for table in shown)
        return "\n".join([f"Results{f' of {self.name}' if self.name else ''}", *lines, f"Tables: {listed}"])


class ResultsDict(dict[str, pd.DataFrame], Results):
    """Results that are also a dictionary of their DataFrames, which `analyse` has returned since 0.1.0."""

    def __init__(self, *arguments: Any, **named: Any) -> None:
        Results.__init__(self, *arguments, **named)
        self.update(self.to_frames())

    __repr__ = Results.__repr__

    @classmethod
    def of(cls, results: Results) -> "ResultsDict":
        return cls(**vars(results))


def without_modes(results: Results, modes: Collection[str]) -> Results:
    """What was worked out from those modes, such as moduli, stays."""
    tables = {
        table.row_type: Table(
            table.row_type, [row for row in table if getattr(row, "mode", None) not in modes], table.reason
        )
        for table in results.tables()
    }
    return replace(
        results, _tables=tables, provisional=results.provisional and without_modes(results.provisional, modes)
    )


#: Those that users see, in the order of the files and sheets.
ROW_TYPES: list[type[Row]] = [each.row_type for each in vars(Results).values() if isinstance(each, _Of)]


#: Those that provisional results keep.
PROVISIONAL_TYPES: list[type[Row]] = [
    each.row_type
    for name, each in vars(Results).items()
    if name in {
        "velocities", "stages", "stiffness", "anisotropy", "moduli", "splitting", "toe", "toe_combinations", "toe_fit",
        "predicted_velocities", "velocity_curves", "power_curves", "hysteresis", "cycles", "findings", "models",
        "model_velocities", "engineering_moduli", "fabric",
    }
]  # fmt: skip


def row_types(annotation: Any) -> list[type[Row]]:
    """The tables that a step with this return type makes."""
    if get_origin(annotation) is Table:
        return [get_args(annotation)[0]]
    if isinstance(annotation, type) and issubclass(annotation, Outcome):
        return [found for hint in get_type_hints(annotation).values() for found in row_types(hint)]
    return [found for part in get_args(annotation) for found in row_types(part)]


def gather(outcomes: Iterable[tuple[Any, Any]]) -> dict[type[Row], Table[Any]]:
    """The tables and findings in some steps' results, each given with its step's return type."""
    tables: dict[type[Row], Table[Any]] = {}
    findings: list[Finding] = []
    for result, annotation in outcomes:
        if isinstance(result, DoesNotApply):
            tables |= {each: Table(each, reason=result.reason) for each in row_types(annotation)}
        parts = [getattr(result, each.name) for each in fields(result)] if isinstance(result, Outcome) else [result]
        tables |= {part.row_type: part for part in parts if isinstance(part, Table)}
        findings += result.findings if isinstance(result, Outcome | DoesNotApply) else ()
    return tables | {Finding: Table(Finding, sorted(dict.fromkeys(findings), key=lambda each: not each.leads))}


def gaps(tables: Iterable[Table[Any]]) -> Table[Gap]:
    names: dict[str, list[str]] = {}
    for table in (table for table in tables if table.reason and table.row_type in ROW_TYPES):
        names.setdefault(capitalised(table.reason), []).append(table.row_type.TABLE)
    return Table(Gap, [Gap(reason, ", ".join(each)) for reason, each in names.items()])


def with_gaps(tables: dict[type[Row], Table[Any]]) -> dict[type[Row], Table[Any]]:
    """Without the empty tables that only some kinds of experiment have, and with the reasons for the others."""
    tables = {row_type: table for row_type, table in tables.items() if table or not row_type.OPTIONAL}
    return tables | {Gap: gaps(Results(tables).tables())}
