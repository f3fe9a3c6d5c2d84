"""A person's corrections. They are kept as a log, and laid over the automatic results of any analysis."""

from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ..processing.flags import ONSET_DOUBTS
from ..processing.picker_settings import PICKER
from ..store import Archive
from ..store.archive_writer import now, write_edits
from ..store.atomic import lock_for
from .findings import Finding, listing, records

REJECTED = "rejected in review"
Action = Literal["move", "anchor", "accept", "reject"]


@dataclass(frozen=True)
class Edit:
    """`move` sets one pick; `anchor` sets it and carries the whole mode along; `accept` and `reject` judge it.

    For an NMO pick, `mode` is the event, and `time_us` its t0. An acceptance records the time that was
    accepted, so it holds whatever a later recipe picks.
    """

    action: Action
    stage: str
    mode: str
    time_us: float = np.nan
    azimuth_deg: float = np.nan
    velocity_km_s: float = np.nan
    #: Of the trace that was on the screen; an edit does not outlive it.
    checksum: str = ""


def add_edit(archive: Archive, edit: Edit) -> None:
    with lock_for(archive.path):
        entry = pd.DataFrame([asdict(edit) | {"created": now()}])
        earlier = archive.log("edits")
        write_edits(archive, pd.concat([earlier, entry]) if len(earlier) else entry)


def undo_edit(archive: Archive) -> None:
    """Take back the newest edit."""
    with lock_for(archive.path):
        write_edits(archive, archive.log("edits").iloc[:-1])


def edited_picks(automatic: pd.DataFrame, edits: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """The picks as they stand, with the automatic time and the last edit beside each."""
    picks = automatic.assign(automatic_us=automatic["time_us"], edit="")
    row_of = {(pick.stage, pick.mode): row for row, pick in zip(picks.index, records(picks), strict=True)}
    stale = []
    for edit in records(edits):
        row = row_of.get((edit.stage, edit.mode))
        if np.isfinite(edit.azimuth_deg):
            continue
        if row is None or picks.at[row, "checksum"] != edit.checksum:
            stale.append(f"{edit.mode} at {edit.stage}")
            continue
        if edit.action == "anchor" and np.isfinite(picks.at[row, "time_us"]):
            _carry(picks, row, edit.time_us)
        if edit.action == "reject":
            picks.at[row, "flags"] = REJECTED
        else:
            _set(picks, row, edit.time_us)
        picks.at[row, "edit"] = edit.action
    findings = (
        [
            Finding(
                "warning",
                "edits",
                f"Edits of {listing(stale)} were not applied: the trace has been replaced. Review it again.",
            )
        ]
        if stale
        else []
    )
    return picks, findings


def _carry(picks: pd.DataFrame, row: int, time_us: float) -> None:
    """Move every pick of the mode that no one has set, and settle the doubts about its onset."""
    mode = picks["mode"] == picks.at[row, "mode"]
    dependent = mode & ~picks["edit"].isin(["move", "accept"])
    picks.loc[dependent, "time_us"] += time_us - picks.at[row, "time_us"]  # pyright: ignore[reportOperatorIssue]
    picks.loc[mode, "onset_us"] = PICKER.user_error * picks.loc[mode, "period_us"]
    picks.loc[mode, "flags"] = [
        "; ".join(flag for flag in flags.split("; ") if flag not in ONSET_DOUBTS) for flags in picks.loc[mode, "flags"]
    ]


def _set(picks: pd.DataFrame, row: int, time_us: float) -> None:
    pick = records(picks.loc[[row]])[0]
    # Where no trace of the mode showed a pulse there is no period; a twentieth of the time is typical.
    by_eye = PICKER.user_error * (pick.period_us if np.isfinite(pick.period_us) else time_us / 20)
    if not abs(time_us - pick.time_us) < 1e-6:
        picks.loc[row, ["time_us", "own_us", "shape_us"]] = time_us, by_eye, 0.0
        picks.at[row, "onset_us"] = pick.onset_us if np.isfinite(pick.onset_us) else by_eye
        picks.at[row, "method"] = pick.method if pick.method in ("onset", "user") else "edited"
    picks.at[row, "flags"] = ""


def edited_moveout(automatic: pd.DataFrame, edits: pd.DataFrame) -> pd.DataFrame:
    """The NMO picks as they stand, with the automatic velocity and the last edit beside each."""
    moveout = automatic.assign(automatic_km_s=automatic["vnmo_km_s"], edit="")
    for edit in records(edits):
        row = (
            (moveout["stage"] == edit.stage)
            & (moveout["event"] == edit.mode)
            & (moveout["azimuth_deg"] == edit.azimuth_deg)
        )
        row &= moveout["checksum"] == edit.checksum
        moveout.loc[row, ["edit", "flags"]] = edit.action, REJECTED if edit.action == "reject" else ""
        if edit.action != "reject":
            # A peak read from the panel by eye is good to about 1%.
            moved = row & ~((moveout["vnmo_km_s"] - edit.velocity_km_s).abs() < 1e-9)
            moveout.loc[moved, ["t0_us", "vnmo_km_s", "error_km_s", "semblance"]] = (
                edit.time_us,
                edit.velocity_km_s,
                0.01 * edit.velocity_km_s,
                np.nan,
            )
    return moveout
