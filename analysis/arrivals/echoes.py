"""Round trips on the pulse-echo traces of one mode, and the picks and the attenuation that they give."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...lab_config import InputError
from ...lab_config.modes import Mode
from ...lab_config.recipe import Picking
from ...lab_config.sample import Sample
from ...physics.voigt import Array
from ...processing import Flag
from ...processing.echoes.round_trips import ExpectedEchoes, RoundTrip, round_trips
from ...store.dataset import Dataset
from ..results.arrivals import Action, Arrival, Attenuation, EchoTrain, Method, SystemDelay
from ..results.findings import Finding, Outcome, note, verdict
from ..results.phrases import counted, listing, plus_minus
from ..results.remarks import Remarks
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import KHZ, MM, US
from .attenuation import LEAST_LOSS
from .checks.speed_checks import fastest_likely
from .delays import paths
from .picking_options import check_picking
from .review.edits import EditedPicks
from .trace_sets import along_a_path, load_traces
from .transmission import own_errors

NO_ECHO = "no echo is listed."
#: In place of the key of a delay, since none enters.
NO_DELAY = "echo"
DB_PER_NEPER = 20 / np.log(10)


def echo_trains(dataset: Dataset, mode: Mode, picking: Picking, delays: Table[SystemDelay]) -> Table[EchoTrain]:
    """A row for each stage at which `mode` was shot."""
    experiment, rows = dataset.experiment, along_a_path(dataset, mode.name)
    shots, path, stages = load_traces(dataset, list(rows.values())), paths(dataset, delays, mode, rows), list(rows)
    trips, usable = [RoundTrip() for _ in stages], np.flatnonzero(shots.usable)
    if len(usable):
        check_picking(picking, shots.times)
        given = _given(dataset, mode, [stages[row] for row in usable], shots.times)
        limits = _limits(experiment.one_sample, mode, 2 * path.length[usable])
        expected = ExpectedEchoes(*limits, float(np.median(path.delay)), given, mode.wave == "S")
        found = round_trips(shots.traces[usable].astype(float), shots.times, expected, picking.mute, picking.period)
        for row, trip in zip(usable, found, strict=True):
            trips[row] = trip
    load = {stage.name: stage.total for stage in experiment.stages}
    times, own = (np.array([getattr(trip, field) for trip in trips]) for field in ("time", "own_error"))
    is_reliable = np.array([not trip.flags and np.isfinite(trip.time) for trip in trips])
    own = own_errors(times, own, is_reliable, np.array([load[stage] for stage in stages]))
    return Table(
        EchoTrain,
        [
            EchoTrain(
                stage=stage,
                mode=mode.name,
                round_trip=trip.time,
                own_error=float(own[row]),
                shared_error=trip.shared_error,
                length=float(path.length[row]),
                frequency=1 / trip.period,
                echoes=trip.count,
                first=trip.first,
                onset=trip.onset,
                strength=float(trip.strength),
                loss=trip.loss,
                loss_error=trip.loss_error,
                flaw=trip.flaw,
                flaw_depth=float(trip.flaw_depth * path.length[row]),
                rival=trip.rival,
                flags=Remarks([*shots.flags[row], *trip.flags]),
                notes=Remarks([*shots.notes[row], *trip.notes]),
            )
            for row, (stage, trip) in enumerate(zip(stages, trips, strict=True))
        ],
    )


def _limits(sample: Sample, mode: Mode, way: Array) -> tuple[Array, Array]:
    slowest, fastest = sample.velocity_range or (1e-9, fastest_likely(mode.wave, sample.density))
    return way / fastest, way / slowest


def _given(dataset: Dataset, mode: Mode, stages: list[str], times: Array) -> tuple[int, float] | None:
    experiment = dataset.experiment
    if (trip := experiment.onsets.get(mode.name)) is None:
        return None
    reference = experiment.stage_names[experiment.reference_index]
    if reference not in stages or not 0 < trip < times[-1] - times[0]:
        raise InputError(
            f'experiment "{experiment.name}", onsets.{mode.name}: for an echo, give the round trip on a usable trace '
            f'of the reference stage "{reference}". Check that stage, and the unit.'
        )
    return stages.index(reference), trip


def echo_picks(dataset: Dataset, trains: Table[EchoTrain]) -> Table[Arrival]:
    """The time is one round trip, and the path twice the length."""
    rows = along_a_path(dataset, trains[0].mode)
    picks = [
        Arrival(
            stage=train.stage,
            mode=train.mode,
            time=train.round_trip,
            method=Method.ECHO,
            flags=train.flags,
            notes=train.notes,
            own=train.own_error,
            onset=train.shared_error,
            shape=0.0,
            period=1 / train.frequency,
            strength=train.strength,
            polarity=1.0,
            path=2 * train.length,
            delay=0.0,
            delay_error=0.0,
            delay_source=NO_DELAY,
            checksum=dataset.catalogue["sha256"][rows[train.stage][0]],
            is_echo=True,
            first_echo=train.onset,
        )
        for train in trains
    ]
    return Table(Arrival, picks)


def echo_attenuation(trains: Table[EchoTrain], edited: EditedPicks) -> Table[Attenuation]:
    """From the decay of the echoes that gave a reliable pick, unless someone has moved that to other echoes."""
    reliable = {(pick.stage, pick.mode): pick for pick in edited.picks if pick.is_echo and not pick.flags}
    rows = []
    for train in (train for train in trains if (train.stage, train.mode) in reliable):
        pick = reliable[train.stage, train.mode]
        if pick.edit is not Action.NONE and not abs(pick.time - train.round_trip) < 2 * pick.period:
            continue
        cycles, doubt = np.pi * train.frequency * pick.time, None
        if np.isnan(train.loss) or Flag.FLAW in train.notes:
            doubt = Flag.FEW_ECHOES if np.isnan(train.loss) else Flag.SHADOWED
        elif not train.loss > LEAST_LOSS * train.loss_error:
            doubt = Flag.NO_LOSS
        loss, error = (np.nan, np.nan) if doubt is Flag.SHADOWED else (train.loss, train.loss_error)
        row = Attenuation(
            stage=train.stage,
            mode=train.mode,
            q=np.nan,
            q_error=np.nan,
            inverse_q=loss / cycles,
            inverse_q_error=error / cycles,
            flags=Remarks([doubt]),
            frequency=train.frequency,
            decay=DB_PER_NEPER * loss / pick.path,
            decay_error=DB_PER_NEPER * error / pick.path,
        )
        rows.append(row if doubt else replace(row, q=cycles / loss, q_error=cycles * error / loss**2))
    return Table(Attenuation, rows, "no echo gives a reliable pick.")


def echo_findings(trains: Table[EchoTrain], edited: EditedPicks, losses: Table[Attenuation]) -> Outcome:
    picks = [pick for pick in edited.picks if pick.is_echo]
    return Outcome(findings=(*_round_trips(picks), *_readings(trains, picks), *_decay(losses)))


def _round_trips(picks: list[Arrival]) -> Iterator[Finding]:
    parts = []
    for mode in sorted({pick.mode for pick in picks if not pick.flags}):
        own = [pick for pick in picks if pick.mode == mode and not pick.flags]
        first, times = own[0], US.of(np.array([pick.time for pick in own]))
        text = (
            f"{mode} takes {plus_minus(times[0], US.of(float(np.hypot(first.own, first.onset))))} µs at {first.stage}"
        )
        parts.append(text + (f", and {times.min():.5g} to {times.max():.5g} µs over all" if len(own) > 1 else ""))
    if parts:
        yield verdict(Topic.ROUND_TRIP, f"From echo to echo, {'; '.join(parts)}. No system delay enters.")


def _readings(trains: Table[EchoTrain], picks: list[Arrival]) -> Iterator[Finding]:
    """How the traces were read, where they could be read otherwise."""
    if flawed := [train for train in trains if Flag.FLAW in train.notes and not train.flags]:
        where = listing(f"{train.stage} ({train.mode}, {MM.of(train.flaw_depth):.3g} mm deep)" for train in flawed)
        text = f"An echo comes before that of the far face at {where}: a flaw, or a faster wave. It was passed over."
        yield verdict(Topic.FLAW, text)
    if buffered := [train for train in trains if Flag.BUFFER in train.notes and not train.flags]:
        text = (
            f"On {counted(len(buffered), 'trace')} of {listing(train.mode for train in buffered)}, the echo at about "
            f"{US.of(buffered[0].first):.3g} µs is taken as the near face's, behind a buffer rod or a water path. If "
            "there is none, give the round trip under onsets."
        )
        yield note(Topic.ECHOES, text)
    open_ = {(pick.stage, pick.mode) for pick in picks if Flag.RIVAL_ECHOES in pick.flags}
    if rivalled := [train for train in trains if (train.stage, train.mode) in open_]:
        first = rivalled[0]
        text = (
            f"The echoes of {counted(len(rivalled), 'trace')} can be read in two ways: {first.mode} at {first.stage} "
            f"takes {US.of(first.round_trip):.4g} or {US.of(first.rival):.4g} µs. Accept or move the pick in review; "
            "or give the round trip under onsets, a buffer's own under delays, or sample.velocity_range."
        )
        yield verdict(Topic.ECHOES, text)


def _decay(losses: Table[Attenuation]) -> Iterator[Finding]:
    parts = []
    for mode in sorted({row.mode for row in losses.known("decay").known("q")}):
        rows = losses.where(mode=mode).known("q")
        decay, frequency = np.median(rows.array("decay")), np.median(rows.array("frequency"))
        parts.append(f"{mode} loses about {decay:.3g} dB/m at {KHZ.of(frequency) / 1e3:.2g} MHz")
    if parts:
        text = (
            f"From echo to echo, {listing(parts)}. That is an upper bound on the material's own loss: it includes the "
            "beam's spreading and what the transducer takes."
        )
        yield verdict(Topic.ATTENUATION, text)
