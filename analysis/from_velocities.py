"""The steps from velocities onwards, which `run` and `fit` share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..lab_config import Recipe
from ..lab_config.recipe import Fitting
from .results.collection import PROVISIONAL_TYPES, Results
from .results.measurements import Measurements
from .rock.birefringence import birefringence
from .rock.consistency import Consistent, within_each_stage
from .rock.damage import damage
from .rock.effective_stress import effective_stress
from .rock.elasticity import anisotropy, compliance_moduli, moduli, splitting, stiffness
from .rock.hysteresis import hysteresis
from .rock.measured import choices_made, prepared
from .rock.separation import LoadAlone, load_alone
from .rock.stress_path import visits
from .rock.symmetry_tests import asymmetry, ellipticity
from .rock.tables import given_velocities
from .rock.velocities import Velocities
from .sensors.fabric import fabrics
from .steps import Graph, at_once
from .stress.calibration import calibration
from .stress.constants import constants
from .stress.fitted_lines import fitted_lines
from .stress.joint_fit import joint_fit
from .stress.loaded_series import for_stress_models
from .stress.model_selection import cross_validation, loaded_series, model_ranking
from .stress.models import with_built_in
from .stress.models.crack_closure import cracks
from .stress.models.exponential_curve import exponential_curves
from .stress.models.power_law import power_curves
from .stress.models.pressure_derivatives import pressure_derivatives
from .stress.other_forms import other_forms
from .stress.predictions import predictions
from .stress.ranges import ranges
from .stress.rock_model import RockModel
from .stress.stress_exponent import stress_exponents


def physics(
    do: Graph, given: Measurements, fitting: Fitting, models: Sequence[RockModel], ready: Measurements | None = None
) -> list[Any]:
    """The steps, in the order of their findings. `ready` is `given` once `prepared`."""
    do = do.in_turn()
    measured = ready or do(prepared)(given)
    separated = do(load_alone)(measured)
    by_load = do(_velocities_by_load)(separated)
    modelled = do(for_stress_models)(by_load)
    joint = do(joint_fit)(modelled, fitting)
    series = do(loaded_series)(modelled, joint)
    held = do(cross_validation)(series, joint, with_built_in(models))
    return [
        *stage_by_stage(do, measured),
        do(birefringence)(measured),
        do(constants)(joint),
        do(predictions)(joint),
        do(ranges)(joint),
        do(model_ranking)(held),
        do(pressure_derivatives)(joint),
        do(cracks)(held),
        do(exponential_curves)(series),
        do(power_curves)(series),
        do(stress_exponents)(series),
        do(fitted_lines)(held, joint),
        do(effective_stress)(measured),
        do(other_forms)(joint),
        do(calibration)(held, joint),
        do(damage)(by_load),
        do(hysteresis)(by_load),
        separated,
        do(ellipticity)(measured),
        do(asymmetry)(measured),
        do(choices_made)(given),
    ]


def stage_by_stage(do: Graph, measured: Measurements) -> list[Any]:
    """What the velocities of each stage give by themselves."""
    tested = do(within_each_stage)(measured)
    agreeing = do(_agreeing_velocities)(tested)
    by_stiffness = [do(step)(agreeing) for step in (stiffness, anisotropy, compliance_moduli)]
    return [do(visits)(measured), tested, *by_stiffness, do(moduli)(measured), do(splitting)(measured)]


def _agreeing_velocities(tested: Consistent) -> Measurements:
    return tested.measured


def _velocities_by_load(separated: LoadAlone) -> Measurements:
    return separated.measured


def provisional(
    measured: Measurements, found: Velocities, fitting: Fitting, models: Sequence[RockModel]
) -> Results | None:
    """The physics once more, with the series whose shared onset is in doubt."""
    if found.provisional is None:
        return None
    return provisional_results(replace(measured, transmission=found.provisional), fitting, models)


def provisional_results(measured: Measurements, fitting: Fitting, models: Sequence[RockModel]) -> Results:
    do = at_once()
    tables = do.tables(do(given_velocities)(measured), do(fabrics)(measured), *physics(do, measured, fitting, models))
    return Results(
        {each: tables[each] for each in PROVISIONAL_TYPES if tables[each] or not each.OPTIONAL},
        measurements=measured,
        recipe=Recipe(fitting=fitting),
    )
