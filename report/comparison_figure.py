"""The figure of what a reprocessing moved."""

from pathlib import Path

import pandas as pd

from .style import RED, Plate, house_style, mode_style, panels, save


def draw_moved(moved: pd.DataFrame, stages: list[str], before: str, after: str, folder: Path) -> None:
    """Write `moved.png` and `moved.pdf`: each change by stage, in km/s and in standard errors."""
    place = {stage: index for index, stage in enumerate([*stages, "all"])}
    moved = moved.loc[moved["stage"].isin(place)]
    with house_style():
        figure, ((speeds, constants),) = panels(1, 2, 3.0, sharex=True)
        for axis, unit, column, label in (
            (speeds, "km/s", "change", "Change in velocity (km/s)"),
            (constants, "GPa", "sigmas", "Change in constant (standard errors)"),
        ):
            rows = moved.loc[moved["unit"] == unit]
            for name, group in (
                rows.groupby(rows["quantity"].str.split().str[0] if unit == "km/s" else "quantity") if len(rows) else ()
            ):
                axis.plot(
                    [place[stage] for stage in group["stage"]],
                    group[column],
                    ls="none",
                    ms=3,
                    label=name,
                    **mode_style(str(name)),
                )
            if len(lost := rows.loc[rows["change"].isna()]):
                axis.plot(
                    [place[stage] for stage in lost["stage"]], [0] * len(lost), "x", color=RED, label="gained or lost"
                )
            axis.axhline(0, color="0.6", lw=0.7)
            axis.set(xlabel="Stage", ylabel=label, title="" if len(rows) else "Nothing moved")
            ticks = list(place.items())[:: -(-len(place) // 7)]
            axis.set_xticks([index for _, index in ticks], [stage[:12] for stage, _ in ticks], rotation=30, ha="right")
            if 0 < len(axis.get_legend_handles_labels()[1]) <= 14:
                axis.legend(ncols=2)
        figure.suptitle(f"{after} less {before}")
        save(Plate("moved", "", "", figure), folder)
