"""The round trip on each trace of a series, from echo to echo, so that no system delay enters it."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..flags import Flag
from .finding import AScan, Echo, read_scan
from .overlap import SEARCH, Overlap, overlap
from .trains import Train, far_face, flaw_in, trains_of, without_p_echoes

#: In periods: the least error that a trace has alone, and that which the couplant and the beam's spreading give all.
FINEST, PHASE_SHIFT = 0.0003, 0.02
#: In periods, how far the envelopes' lag usually is from the cycles' over a series. A quarter would fit the echo upside
#: down as well, so the half-cycle is in doubt unless it has this probability.
USUAL_MISMATCH, RELIABLE_CHANCE = 0.1, 0.9
#: How far it may be on one trace beside the others, where a half would fit the next cycle; and within how many errors.
TRACE_MISMATCH, SIGMAS = 0.35, 2.5
#: A later echo is used while it keeps the first two's pace within this many periods, up to this many echoes.
IN_STEP, MOST_USED = 0.12, 5
#: Neighbours in a series, and a person's own reading, point to the round trip within this share.
NEAR = 0.15


@dataclass(frozen=True)
class RoundTrip:
    """What one trace gives. Times are seconds, and NaN where there is no pair of echoes."""

    time: float = np.nan
    own_error: float = np.nan
    #: The error that the series shares.
    shared_error: float = np.nan
    period: float = np.nan
    flags: list[Flag] = field(default_factory=list)
    notes: list[Flag] = field(default_factory=list)
    #: The first echo's peak, and its onset.
    first: float = np.nan
    onset: float = np.nan
    count: int = 0
    #: The second echo's amplitude over its standard error.
    strength: float = 0.0
    #: The loss of amplitude in one round trip, in nepers, and its error.
    loss: float = np.nan
    loss_error: float = np.nan
    #: A flaw's echo, and its depth as a share of the length.
    flaw: float = np.nan
    flaw_depth: float = np.nan
    rival: float = np.nan


@dataclass(frozen=True)
class ExpectedEchoes:
    """What is known beforehand, in seconds."""

    #: The shortest and the longest round trip that the sample allows, for each trace.
    shortest: Array
    longest: Array
    #: A declared delay tells when the near face answers.
    delay: float = 0.0
    #: A person's reading: the row, and its round trip.
    given: tuple[int, float] | None = None
    shear: bool = False


@dataclass(frozen=True)
class _Read:
    scan: AScan
    train: Train
    pair: Overlap
    group: float

    @property
    def errors(self) -> Array:
        """The error of each echo's time, from the noise."""
        sizes = np.array([echo.amplitude for echo in self.train.echoes])
        return self.scan.noise / sizes / (2 * np.pi * self.pair.centre)

    @property
    def group_error(self) -> float:
        return float(np.hypot(*self.errors[:2]) * self.pair.centre / self.pair.bandwidth)


def round_trips(
    traces: Array, times: Array, expected: ExpectedEchoes, mute_until: float | None = None, period: float | None = None
) -> list[RoundTrip]:
    """For each of `(traces, samples)`. The cycles give the time; the envelopes of the whole series say which cycle."""
    scans = [read_scan(trace, times, mute_until, period) for trace in traces]
    scans = [each and (without_p_echoes(each) if expected.shear else each) for each in scans]
    reads = {}
    for row, train in _chosen(scans, expected).items():
        scan = scans[row]
        assert scan
        pair = overlap(scan, train.echoes[0].time, train.trip)
        reads[row] = _Read(scan, train, pair, pair.group_lag(SEARCH * max(scan.width, scan.period)))
    found = {}
    for is_buffered in (False, True):
        if alike := {row: read for row, read in reads.items() if read.train.is_buffered == is_buffered}:
            found |= _timed(alike, expected.given)
    return [found.get(row) or _nothing(scan) for row, scan in enumerate(scans)]


def _nothing(scan: AScan | None) -> RoundTrip:
    if scan is None or not scan.echoes:
        return RoundTrip(flags=[Flag.NO_ARRIVAL])
    first = max(scan.echoes, key=lambda echo: echo.amplitude).time
    return RoundTrip(flags=[Flag.ONE_ECHO], period=scan.period, first=first, onset=first - scan.reach[0])


def _chosen(scans: list[AScan | None], expected: ExpectedEchoes) -> dict[int, Train]:
    heard = {row: each for row, each in enumerate(scans) if each and len(each.echoes) > 1}
    trains = {row: trains_of(scan) for row, scan in heard.items()}

    def best(row: int, low: float, high: float, is_accepted: bool = False) -> Train | None:
        possible = [train for train in trains[row] if low < train.trip < high]
        timely = [train for train in possible if _follows(expected.delay, train, heard[row])]
        found = far_face(heard[row], timely or possible)
        if found is None and (known := timely or possible * is_accepted):
            # What a person has said outweighs the guess that the first strong echo is the near face's.
            found = replace(max(known, key=lambda train: train.weight), is_buffered=True)
        return replace(found, rival=np.nan) if found and found.is_buffered and timely else found

    def near(row: int, trip: float, is_accepted: bool = False) -> Train | None:
        return (train := best(row, (1 - NEAR) * trip, (1 + NEAR) * trip, is_accepted)) and replace(train, rival=np.nan)

    chosen = {}
    for row in heard:
        # An impossible train is better than none: the checks on velocity then point to the length.
        guided = expected.given and near(row, expected.given[1], is_accepted=True)
        if train := guided or best(row, expected.shortest[row], expected.longest[row]) or best(row, 0, np.inf):
            chosen[row] = train
    sure = np.array([row for row, train in chosen.items() if np.isnan(train.rival)])
    for row, train in list(chosen.items()) if len(sure) > 2 else ():
        usual = float(np.median([chosen[each].trip for each in sure[np.argsort(np.abs(sure - row))[:5]]]))
        if abs(train.trip / usual - 1) > NEAR or np.isfinite(train.rival):
            chosen[row] = near(row, usual) or replace(train, rival=usual)
    return chosen


def _follows(delay: float, train: Train, scan: AScan) -> bool:
    """Whether the near face answers at the declared delay."""
    near_face = train.echoes[0].time - (0 if train.is_buffered else train.trip)
    return delay > 0 and abs(near_face - scan.reach[0] - delay) < 2 * scan.width + 0.03 * delay


def _timed(reads: dict[int, _Read], given: tuple[int, float] | None) -> dict[int, RoundTrip]:
    """The echoes of one series are turned over alike, and their phase is shifted alike."""
    weights = 1 / np.array([(read.group_error * read.pair.centre) ** 2 + 0.02**2 for read in reads.values()])
    phases = np.array([np.angle(read.pair.match(read.group)) for read in reads.values()])
    phase = float(np.angle(weights @ np.exp(1j * phases)))
    sign = 1 if abs(phase) < np.pi / 2 else -1
    # In periods, the envelopes' lag less the cycles'.
    mismatch = float(np.angle(sign * np.exp(1j * phase))) / (2 * np.pi)
    spread = np.sqrt(max(1 / weights.sum() - 0.02**2 / len(weights), 0))
    is_doubtful = _chance_of_cycle(mismatch, spread) < RELIABLE_CHANCE
    if given and (read := reads.get(given[0])):
        halves = round(2 * ((read.group - given[1]) * read.pair.centre - mismatch))
        # A rough reading names the echoes, and only a close one the cycle.
        if abs(halves) <= 2 and is_doubtful:
            sign, mismatch, is_doubtful = sign * (-1) ** (halves % 2), mismatch + halves / 2, False
    lags = {row: _lags(read, sign, mismatch) for row, read in reads.items()}
    # The same echoes on every trace, so that what each adds to the phase drops out of the changes.
    count, found = min(map(len, lags.values())), {}
    for row, read in reads.items():
        period = 1 / read.pair.centre
        time, error = _pace([lag for lag, _ in lags[row][:count]], read.errors[: count + 1])
        astray = abs((read.group - lags[row][0][0]) / period - mismatch)
        is_astray = astray > TRACE_MISMATCH or (len(reads) > 1 and SIGMAS * read.group_error > period / 2)
        flags = {
            Flag.RIVAL_ECHOES: np.isfinite(read.train.rival),
            Flag.RIVAL_CYCLE: is_astray,
            Flag.HALF_CYCLE: is_doubtful,
        }
        shared = np.hypot(0.5 if is_doubtful else min(abs(mismatch), 0.25), PHASE_SHIFT) * period
        trip = RoundTrip(time, float(np.hypot(error, FINEST * period)), float(shared), period, count=count + 1)
        trip = replace(trip, flags=[flag for flag, holds in flags.items() if holds])
        found[row] = _described(trip, read, sign, [ratio for _, ratio in lags[row]])
    return found


def _chance_of_cycle(mismatch: float, error: float) -> float:
    """That the half-cycle nearest to the envelopes' lag is the right one. Both are in periods."""
    odds = np.exp(-0.5 * (mismatch + np.arange(-4, 5) / 2) ** 2 / (USUAL_MISMATCH**2 + error**2))
    return float(odds.max() / odds.sum())


def _lags(read: _Read, sign: int, mismatch: float) -> list[tuple[float, float]]:
    """From each echo to the next: the lag, and the ratio of their amplitudes."""
    scan, start = read.scan, read.train.echoes[0].time
    trip = read.pair.phase_lag(read.group - mismatch / read.pair.centre, sign)
    pair = overlap(scan, start, trip)
    lags = [(trip := pair.phase_lag(trip, sign), pair.ratio)]
    for index in range(1, min(len(read.train.echoes), MOST_USED) - 1):
        pair = overlap(scan, start + index * trip, trip)
        lag = pair.phase_lag(trip, 1 if np.real(pair.match(trip)) > 0 else -1)
        if abs(lag - trip) * pair.centre > IN_STEP:
            break
        lags.append((lag, pair.ratio))
    return lags


def _pace(steps: list[float], errors: Array) -> tuple[float, float]:
    """The slope of the straight line through the sums of `steps`, which have these `errors`, and its error."""
    index, weights = np.arange(len(errors)), 1 / np.maximum(errors, 1e-6 * errors.max() + 1e-30) ** 2
    lever = index - np.average(index, weights=weights)
    moment = weights @ lever**2
    return float(weights * lever @ np.append(0, np.cumsum(steps)) / moment), float(moment**-0.5)


def _described(trip: RoundTrip, read: _Read, sign: int, ratios: list[float]) -> RoundTrip:
    scan, train = read.scan, read.train
    flaw, depth = flaw_in(scan, train) or (None, np.nan)
    notes = {
        Flag.BUFFER: train.is_buffered,
        Flag.REVERSED_ECHO: sign < 0,
        Flag.FLAW: flaw is not None,
        Flag.CLIPPED_LATER: any(echo.is_clipped for echo in train.echoes[: trip.count]),
    }
    loss, loss_error = _loss(train.echoes[: len(ratios) + 1], ratios, scan.noise, train.is_buffered)
    return replace(
        trip,
        notes=[note for note, holds in notes.items() if holds],
        first=train.echoes[0].time,
        onset=train.echoes[0].time - scan.reach[0],
        strength=train.echoes[1].amplitude / max(scan.noise, 1e-9),
        loss=loss,
        loss_error=loss_error,
        flaw=flaw.time if flaw else np.nan,
        flaw_depth=depth,
        rival=train.rival,
    )


def _loss(echoes: tuple[Echo, ...], ratios: list[float], noise: float, is_buffered: bool) -> tuple[float, float]:
    errors = np.array([noise / echo.amplitude for echo in echoes])
    if is_buffered:
        if len(ratios) < 2 or any(echo.is_clipped for echo in echoes[:3]):
            return np.nan, np.nan
        # Three echoes A, B and C give the near face's R as well: R² = AC / (AC + B²), and C / B = R exp(-loss)
        # (Papadakis, 1968).
        share = ratios[0] / (ratios[0] + ratios[1])
        loss = np.log(np.sqrt(1 - share) / ratios[1])
        return float(loss), float(np.linalg.norm(errors[:3] * [share / 2, 1 - share, 1 - share / 2]))
    first = max((index + 1 for index, echo in enumerate(echoes) if echo.is_clipped), default=0)
    if not (losses := [-np.log(ratio) for ratio in ratios[first:]]):
        return np.nan, np.nan
    loss, error = _pace(losses, errors[first:])
    unevenness = np.mean([abs(a - b) for a, b in pairwise(losses)]) / 2 if len(losses) > 1 else 0.0
    return loss, float(np.hypot(error, unevenness))
