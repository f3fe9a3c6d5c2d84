"""What the paths of a survey say of each other: reciprocal times, the sensors' delays, and doubtful onsets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...lab_config import Experiment
from ...lab_config.modes import Mode, parse_mode
from ...physics.fabric_fit import FabricFit, fit_fabric, fit_isotropy
from ...physics.voigt import Array
from ...processing import Flag
from ...processing.arrays import spread_rows
from ..arrivals.checks.checked_picks import VOUCHED
from ..arrivals.review.edits import SAME_CYCLE, TYPICAL_PERIOD, EditedPicks
from ..results.arrivals import Arrival
from ..results.fabric import SensorDelay
from ..results.findings import Finding, note, warning
from ..results.phrases import counted, listing, plus_minus
from ..results.remarks import Remarks
from ..results.table import Table
from ..results.topics import Topic
from ..results.units import US
from .fabric import FEWEST_DIRECTIONS, observed, p_directions, path_of

#: Reciprocal times disagree if they differ by a quarter period, and by so many errors and usual differences.
RECIPROCAL_SIGMAS = 5.0
#: The delays come from so many stages. More would add little, since a path's error is much the same at all.
STAGES, MOST_ROUNDS = 3, 8
#: As shares of the usual traveltime: the error under which a delay that all paths share is resolved; and the delay
#: by which a sensor stands out from the others.
RESOLVED_DELAY, ODD_DELAY = 0.03, 0.06
#: The standard deviations among the sensors' delays that are tried, likewise.
SPREADS = np.geomspace(0.001, 0.2, 24)
#: The source of a delay that the survey gave.
SURVEY = "survey"


@dataclass(frozen=True, kw_only=True)
class Surveyed(EditedPicks):
    """All the picks, with the delays that the survey gives its own."""

    delays: Table[SensorDelay]


def surveyed(experiment: Experiment, edited: EditedPicks) -> Surveyed:
    picks, findings = _reciprocal(edited.picks)
    by_stage: dict[str, list[Arrival]] = {name: [] for name in experiment.stage_names}
    for pick in picks:
        if pick.is_usable and parse_mode(pick.mode).sensors:
            by_stage[pick.stage].append(pick)
    most = max(map(len, by_stage.values()), default=0)
    full = [own for own in by_stage.values() if 5 * len(own) > 4 * most and any(pick.mode[0] == "P" for pick in own)]
    if not full:
        return Surveyed(picks=picks, delays=Table(SensorDelay), findings=findings)
    delays = _Delays(experiment, [full[row] for row in spread_rows(len(full), STAGES)])
    confirmed = delays.confirmed_onsets()
    picks = [delays.applied(pick, pick.mode in confirmed) if parse_mode(pick.mode).sensors else pick for pick in picks]
    return Surveyed(picks=picks, delays=Table(SensorDelay, delays.rows()), findings=(*findings, *delays.findings()))


def _period(pick: Arrival) -> float:
    return pick.period if pick.period > 0 else TYPICAL_PERIOD * pick.traveltime


def _reciprocal(picks: list[Arrival]) -> tuple[list[Arrival], tuple[Finding, ...]]:
    """A path has the same traveltime both ways. Where it has not, both are flagged, unless a person vouches for one."""
    ways: dict[tuple, list[Arrival]] = {}
    for pick in picks:
        if pick.is_usable and (mode := parse_mode(pick.mode)).sensors:
            ways.setdefault((pick.stage, path_of(mode)), []).append(pick)
    if not (pairs := [pair for pair in ways.values() if len(pair) == 2]):
        return picks, ()
    gaps = np.array([abs(one.traveltime - other.traveltime) for one, other in pairs])
    usual = 1.48 * float(np.median(gaps)) if len(pairs) > 4 else 0.0
    apart = [
        pair
        for pair, gap in zip(pairs, gaps, strict=True)
        if gap > max(SAME_CYCLE * _period(pair[0]), RECIPROCAL_SIGMAS * max(usual, np.hypot(pair[0].own, pair[1].own)))
    ]
    median = f"{US.of(float(np.median(gaps))):.2g} µs in the median"
    told = [note(Topic.SENSORS, f"The two ways of {counted(len(pairs), 'reciprocal pair')} differ by {median}.")]
    doubted = {(pick.stage, pick.mode) for pair in apart for pick in pair if pick.edit not in VOUCHED}
    if doubted:
        names = listing(" to ".join(sorted(parse_mode(one.mode).sensors)) for one, _ in apart)
        text = (
            f"{names} and the way back disagree in time at {listing(one.stage for one, _ in apart)}, so they give "
            "no velocity. Check their picks in review, and the wiring."
        )
        told.append(warning(Topic.SENSORS, text))
    return [
        replace(pick, flags=Remarks([*pick.flags, Flag.NOT_RECIPROCAL])) if (pick.stage, pick.mode) in doubted else pick
        for pick in picks
    ], tuple(told)


class _Delays:
    """t = L / V + d + d(source) + d(receiver), solved together with each stage's fabric.

    The unknowns are what has to be added to the declared delays: for each wave, one `d` that all its paths share, and
    one for each sensor. Those of the sensors are taken to scatter normally about zero, by as much as the data find
    likeliest, so what the paths cannot tell from anisotropy stays small, and enters the errors.
    """

    def __init__(self, experiment: Experiment, stages: list[list[Arrival]]) -> None:
        self.experiment, self.stages = experiment, stages
        picks = [pick for own in stages for pick in own]
        modes = [parse_mode(name) for name in dict.fromkeys(pick.mode for pick in picks)]
        ends = {(name, mode.wave) for mode in modes for name in ("", *mode.sensors)}
        #: The sensor and the wave of each unknown. The shared one has no sensor.
        self.unknowns = [
            (name, wave) for wave in "PS" for name in ("", *experiment.sensor_named) if (name, wave) in ends
        ]
        self.traveltime = float(np.median([pick.traveltime for pick in picks]))
        #: By wave, the error of a shared delay that is declared, with that of the picker's onsets.
        self.declared = {
            wave: float(np.median([np.hypot(pick.delay_error, pick.onset) for pick in own])) + 1e-12
            for wave in "PS"
            if (own := [pick for pick in picks if pick.mode[0] == wave]) and all(pick.delay_source for pick in own)
        }
        self.added, self.covariance = np.zeros(len(self.unknowns)), np.zeros((len(self.unknowns),) * 2)
        self.solved_waves: set[str] = set()
        for _ in range(MOST_ROUNDS):
            self.fits, before = [self._fit(own) for own in stages], self.added
            self._solve()
            if (np.abs(self.added - before) < 0.2 * np.sqrt(np.diag(self.covariance))).all():
                break
        variances, directions = np.linalg.eigh(self.covariance)
        self.shifts = directions * np.sqrt(variances.clip(0))

    def _terms(self, mode: Mode) -> Array:
        return np.array(
            [wave == mode.wave and name in ("", *mode.sensors) for name, wave in self.unknowns], dtype=float
        )

    def _design(self, picks: list[Arrival]) -> tuple[Array, Array]:
        """Which unknowns each path has, and its traveltime without them."""
        terms = np.array([self._terms(parse_mode(pick.mode)) for pick in picks])
        times = np.array([pick.traveltime for pick in picks])
        return terms, np.maximum(times - terms @ self.added, 0.05 * times)

    def _fit(self, picks: list[Arrival]) -> FabricFit:
        modes, times = [parse_mode(pick.mode) for pick in picks], self._design(picks)[1]
        velocity = np.array([pick.path for pick in picks]) / times
        errors = velocity / times * [np.hypot(pick.own, pick.onset / np.sqrt(2)) for pick in picks]
        stage = self.experiment.stages[self.experiment.stage_names.index(picks[0].stage)]
        width = self.experiment.one_sample.transducer_width
        apertures = {pick.mode: width / pick.path for pick in picks} if width else {}
        data = observed(modes, velocity, errors, np.array(stage.shortening or (0.0, 0.0, 0.0)), apertures)
        return fit_fabric(data)[0] if p_directions(modes) >= FEWEST_DIRECTIONS else fit_isotropy(data)

    def _solve(self) -> None:
        normal, right = np.zeros_like(self.covariance), np.zeros_like(self.added)
        for picks, fit in zip(self.stages, self.fits, strict=True):
            terms, times = self._design(picks)
            design = fit.unexplained(terms / times[:, None])
            normal += design.T @ design / len(self.stages)
            right += design.T @ (design @ self.added - fit.misfit * fit.weight) / len(self.stages)

        def solution(spread: float, free: set[str]) -> tuple[float, Array]:
            """Twice the log of the evidence for this prior, and the covariance under it."""
            prior = np.array([self._prior(name, wave, spread, free) for name, wave in self.unknowns])
            scaled = np.eye(len(prior)) + normal * np.outer(prior, prior)
            covariance = np.linalg.inv(scaled) * np.outer(prior, prior)
            return float(right @ covariance @ right - np.linalg.slogdet(scaled)[1]), covariance

        def likeliest(free: set[str]) -> Array:
            return max((solution(each, free) for each in SPREADS * self.traveltime), key=lambda pair: pair[0])[1]

        errors = np.sqrt(np.diag(likeliest({"P", "S"})))
        self.solved_waves = {
            wave
            for (name, wave), error in zip(self.unknowns, errors, strict=True)
            if not name and wave not in self.declared and error < RESOLVED_DELAY * self.traveltime
        }
        self.covariance = likeliest(self.solved_waves)
        self.added = self.covariance @ right

    def _prior(self, name: str, wave: str, spread: float, free: set[str]) -> float:
        if not name:
            return self.declared.get(wave, self.traveltime * (wave in free))
        stated = self.experiment.sensor_named[name].delay
        return spread if stated is None else stated * self.experiment.errors.delay

    def confirmed_onsets(self) -> set[str]:
        """The modes whose time fits the other paths to a quarter period. That settles a doubtful onset, unless all
        could be late alike: so either the shared delay must be solved for, or most onsets must be reliable."""
        misfits: dict[str, list[float]] = {}
        for picks, fit in zip(self.stages, self.fits, strict=True):
            is_anchored = 2 * sum(not pick.flags for pick in picks) > len(picks)
            for pick, misfit in zip(picks, fit.misfit, strict=True):
                is_checked = (is_anchored or pick.mode[0] in self.solved_waves) and fit.freedom > len(self.unknowns) + 5
                misfits.setdefault(pick.mode, []).append(
                    abs(misfit) * pick.traveltime / _period(pick) if is_checked else np.inf
                )
        return {mode for mode, own in misfits.items() if max(own) < SAME_CYCLE}

    def applied(self, pick: Arrival, is_confirmed: bool) -> Arrival:
        terms = self._terms(mode := parse_mode(pick.mode))
        if is_confirmed and pick.is_provisional:
            notes, onset = Remarks([*pick.notes, Flag.FITS_SURVEY]), min(pick.onset, SAME_CYCLE * _period(pick) / 2)
            pick = replace(pick, flags=Remarks(), notes=notes, onset=onset, rivals=(), chances=())
        shifts = terms @ self.shifts
        return replace(
            pick,
            delay=pick.delay + float(terms @ self.added),
            delay_error=float(np.linalg.norm(shifts)),
            delay_shifts=tuple(shifts.tolist()),
            delay_source=SURVEY if mode.wave in self.solved_waves else pick.delay_source,
        )

    def rows(self) -> Iterator[SensorDelay]:
        for name, wave in (each for each in self.unknowns if each[0]):
            weights = np.array([(each == (name, wave)) + (each == ("", wave)) / 2 for each in self.unknowns])
            stated, is_whole = self.experiment.sensor_named[name].delay, wave in {*self.solved_waves, *self.declared}
            yield SensorDelay(
                sensor=name,
                wave=wave,
                delay=(stated or 0.0) + float(weights @ self.added),
                error=float(np.linalg.norm(weights @ self.shifts)),
                source="declared" if stated is not None else "solved" if is_whole else "relative",
            )

    def findings(self) -> Iterator[Finding]:
        errors = np.sqrt(np.diag(self.covariance))
        for (name, wave), added, error in zip(self.unknowns, self.added.tolist(), errors.tolist(), strict=True):
            size = plus_minus(US.of(added), US.of(error))
            if not name and wave in self.solved_waves:
                yield note(
                    Topic.SENSORS,
                    f"The paths' different lengths give the delay that all {wave} paths share: {size} µs.",
                )
            own = [each for (other, its), each in zip(self.unknowns, self.added, strict=True) if other and its == wave]
            if name and abs(added - np.median(own)) > ODD_DELAY * self.traveltime + 3 * error:
                text = f"The {wave} paths of {name} need {size} µs more than the others. Check its place and coupling."
                yield warning(Topic.SENSORS, text)
