"""Constants for one range of stress after another, and over which of them the headline constants hold."""

from dataclasses import dataclass

from ..results.findings import Finding, Outcome, note, verdict
from ..results.phrases import counted, listing
from ..results.stress import RangeConstant
from ..results.table import Table
from ..results.topics import Topic
from ..rock.stress_path import load_axis, load_span, stored_load_name
from .joint_fit import HEADLINE_SHARE, JointFit, resolved_values
from .toe_range import Range, drifts


@dataclass(frozen=True, kw_only=True)
class Ranges(Outcome):
    table: Table[RangeConstant]


def ranges(joint: JointFit) -> Ranges:
    rows = [row for each in joint.ranges for row in _rows(each)]
    return Ranges(table=Table(RangeConstant, rows), findings=(_verdict(joint), *_passed_over(joint)))


def _rows(found: Range) -> list[RangeConstant]:
    measured, load, name = found.model.measured, load_axis(found.compression)[0], stored_load_name(found.compression)
    return [
        RangeConstant(
            reference=measured.stages[measured.reference],
            low=float(load.min()),
            high=float(load.max()),
            constant=constant,
            value=value,
            error=error,
            load=name,
            stages=len(found.stages),
            freedom=found.fit.freedom,
            rms=found.fit.rms,
        )
        for constant, value, error in resolved_values(found.model, found.fit)
    ]


def _verdict(joint: JointFit) -> Finding:
    measured, whole = joint.model.measured, joint.ranges[0].model
    visited = [whole.measured.reference, *whole.first_loading]
    beyond = sorted({*visited} - {*joint.stages, measured.reference})
    text = (
        f'The joint constants, counted from "{measured.stages[measured.reference]}", are fitted to '
        f"{counted(len(joint.stages), 'stage')} {load_span(joint.headline.compression)}"
    )
    drift = f"some stage's change in velocity by over {whole.fitting.drift:.0%}"
    if drifts(joint.headline):
        text += f". Third-order theory does not hold over the whole test: even there the constants miss {drift}."
    elif beyond:
        text += (
            f". Third-order theory does not hold over the whole test, whose first loading runs "
            f"{load_span(measured.compression[visited])}: a wider fit misses {drift}, as when cracks close or open."
        )
    else:
        text += (
            ", which is all of the first loading." if len(joint.stages) > 1 else ". With one, their range is untested."
        )
    if beyond:
        text += f" The fit leaves out {listing((measured.stages[stage] for stage in beyond), 3)}."
    return verdict(Topic.RANGE_OF_VALIDITY, text)


def _passed_over(joint: JointFit) -> list[Finding]:
    first, measured = joint.ranges[0], joint.model.measured
    if joint.headline is first:
        return []
    text = (
        f'Constants counted from the reference "{measured.stages[first.model.measured.reference]}" hold only '
        f"{load_span(first.compression)}, under {HEADLINE_SHARE:.0%} of the test, as while a sample seats. So those "
        f'reported are counted from "{measured.stages[measured.reference]}"; toe_ranges has every set.'
    )
    return [note(Topic.RANGE_OF_VALIDITY, text)]
