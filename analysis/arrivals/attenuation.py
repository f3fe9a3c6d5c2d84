"""Attenuation by spectral ratio: Q against a standard, and the change of t* against the reference stage."""

import numpy as np

from ...lab_config.modes import Mode
from ...processing import Flag
from ...processing.attenuation import pulse_spectrum, spectral_ratio
from ...store.dataset import Dataset
from ..results.arrivals import Arrival, Attenuation, AttenuationChange, StandardPick
from ..results.findings import DoesNotApply, Outcome, note
from ..results.phrases import listing
from ..results.remarks import Remarks
from ..results.table import Table
from ..results.topics import Topic
from .review.edits import EditedPicks
from .trace_sets import along_a_path, load_traces

#: The frequencies that are compared, in units of the pulse's own.
BAND = np.linspace(0.2, 3, 141)
#: A loss under this many of its errors gives no Q.
LEAST_LOSS = 2.0


def attenuation(
    dataset: Dataset, mode: Mode, edited: EditedPicks, standards: Table[StandardPick]
) -> Table[Attenuation] | DoesNotApply:
    """At one mode's reliable picks, against the standard nearest in length, which is taken to lose nothing itself.

    A shot face to face serves if there is no other."""
    picks = [pick for pick in edited.picks if pick.mode == mode.name and not pick.flags]
    if not picks or not (standard := nearest_standard(standards, mode, picks[0].path)):
        return DoesNotApply("it needs reliable picks, and a shot of the same wave face to face or through a standard.")
    rows_of, period = along_a_path(dataset, mode.name), picks[0].period
    shots = load_traces(dataset, [rows_of[pick.stage] for pick in picks])
    reference, frequency = load_traces(dataset, [[standard.trace]]), BAND / period
    lossless = pulse_spectrum(reference.traces[0], reference.times, standard.time, period, frequency)
    rows = []
    for pick, trace in zip(picks, shots.traces, strict=True):
        spectrum = pulse_spectrum(trace, shots.times, pick.time, period, frequency)
        loss, error = np.divide(spectral_ratio(spectrum, lossless, frequency, period), pick.traveltime).tolist()
        doubt = None
        if Flag.CLIPPED_LATER in pick.notes:
            doubt = Flag.CLIPPED
        elif not loss > LEAST_LOSS * error:
            doubt = Flag.NO_LOSS
        rows.append(
            Attenuation(
                stage=pick.stage,
                mode=mode.name,
                q=np.nan if doubt else 1 / loss,
                q_error=np.nan if doubt else error / loss**2,
                inverse_q=loss,
                inverse_q_error=error,
                flags=Remarks([doubt]),
                standard=standard.length,
            )
        )
    return Table(Attenuation, rows)


def nearest_standard(standards: Table[StandardPick], mode: Mode, length: float) -> StandardPick | None:
    fitting = [shot for shot in standards if shot.mode in (mode.name, mode.wave) and not shot.flags]
    return min(
        fitting, key=lambda shot: (not shot.length, shot.mode != mode.name, abs(shot.length - length)), default=None
    )


def whole_pulses(edited: EditedPicks, mode: Mode) -> list[Arrival]:
    """The mode's reliable picks whose pulses are not clipped."""
    own = (pick for pick in edited.picks if pick.mode == mode.name)
    return [pick for pick in own if not pick.flags and Flag.CLIPPED_LATER not in pick.notes]


def attenuation_change(dataset: Dataset, mode: Mode, edited: EditedPicks) -> Table[AttenuationChange]:
    """The transducers and the beam's spreading are the same at every stage, so they cancel in the ratio."""
    if len(picks := whole_pulses(edited, mode)) < 2:
        return Table(AttenuationChange)
    experiment, rows_of, period = dataset.experiment, along_a_path(dataset, mode.name), picks[0].period
    shots, frequency = load_traces(dataset, [rows_of[pick.stage] for pick in picks]), BAND / period
    spectra = {
        pick.stage: pulse_spectrum(trace, shots.times, pick.time, period, frequency)
        for pick, trace in zip(picks, shots.traces, strict=True)
    }
    reference = experiment.stage_names[experiment.reference_index]
    reference, rows = reference if reference in spectra else picks[0].stage, []
    for stage, spectrum in spectra.items():
        change, error = (
            (0.0, 0.0) if stage == reference else spectral_ratio(spectrum, spectra[reference], frequency, period)
        )
        if np.isfinite(change):
            rows.append(
                AttenuationChange(stage=stage, mode=mode.name, tstar_change=change, error=error, reference=reference)
            )
    return Table(AttenuationChange, rows)


def attenuation_notes(found: Table[Attenuation], edited: EditedPicks) -> Outcome:
    findings = []
    if bare := [row.mode for row in found if row.standard == 0]:
        text = (
            f"The Q of {listing(bare)} is against a shot face to face, so it is an apparent one: it includes the "
            "beam's spreading and the coupling to the rock. A metal standard of the same shape removes most of that."
        )
        findings.append(note(Topic.ATTENUATION, text))
    picked = {pick.mode for pick in edited.picks if not pick.flags and not pick.is_echo}
    if found.known("standard") and (lacking := sorted(picked - {row.mode for row in found})):
        findings.append(
            note(Topic.ATTENUATION, f"There is no Q for {listing(lacking)}, which no reliable standard serves.")
        )
    return Outcome(findings=tuple(findings))
