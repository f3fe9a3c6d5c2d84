"""Constants for one range of stress after another, each counted from the end of the last."""

from functools import cache

from ..results.findings import DoesNotApply
from ..results.stress import RangeConstant
from ..results.table import Table
from ..rock.measured import usable_reference
from ..rock.stress_path import load_axis
from .joint_fit import JointFit, resolved_values, toe_model
from .toe_range import first_visits, joint_stages

#: A further range needs this many stages, its reference included.
FEWEST_STAGES = 3


def ranges(joint: JointFit) -> Table[RangeConstant]:
    model, stages, rows = joint.model, joint.stages, []
    while True:
        measured = model.measured
        load, reference = load_axis(measured.compression)[0][[measured.reference, *stages]], measured.reference
        rows += [
            RangeConstant(
                reference=measured.stages[reference],
                low=float(load.min()),
                high=float(load.max()),
                constant=name,
                value=value,
                error=error,
            )
            for name, value, error in resolved_values(model, model.fit(stages))
        ]
        onward = [stage for stage in sorted(first_visits(model)) if stage >= stages[-1] > reference]
        if len(onward) < FEWEST_STAGES:
            break
        model = toe_model(usable_reference(measured.at(onward))[0], model.fitting)
        if isinstance(model, DoesNotApply):
            break
        stages = joint_stages(model, cache(lambda stage, model=model: model.fit([stage])))
    return Table(RangeConstant, rows)
