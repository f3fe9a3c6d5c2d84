"""Figures of results against stress."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.findings import Tables, records
from ..physics import nmo_ellipse
from .style import (
    BLACK,
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Plate,
    marker_size,
    mode_style,
    panels,
    spread,
    stage_loads,
)

_GREEK = {"epsilon": "ε", "gamma": "γ", "delta": "δ"}


def result_plates(tables: Tables) -> Iterator[Plate]:
    for draw in (_ellipses, _velocities, _anisotropy, _constants, _models, _hysteresis, _map):
        if plate := draw(tables):
            yield plate


def _by_wave(modes: set[str]) -> list[list[str]]:
    """Modes in up to three panels, so that no panel is crowded."""
    shear = sorted(mode for mode in modes if mode[0] == "S")
    horizontal = [mode for mode in shear if mode in ("S12", "S21")] if len(shear) > 3 else []
    return [
        group
        for group in (sorted(modes - {*shear}), [mode for mode in shear if mode not in horizontal], horizontal)
        if group
    ]


def _points(axis: Any, rows: pd.DataFrame, load: dict[str, float], value: str, error: str, **style: Any) -> None:
    rows = rows.loc[rows[value].notna()]
    size = marker_size(len(load))
    axis.errorbar(
        [load[stage] for stage in rows["stage"]],
        rows[value],
        rows[error],
        ls="none",
        ms=size,
        mew=0.7,
        elinewidth=0.15 * size,
        **style,
    )


def _first_loading(tables: Tables) -> list[str]:
    return sorted({*tables["stages"]["stage"]} - {*tables["hysteresis"]["stage"]})


def _model_line(
    axis: Any, rows: pd.DataFrame, load: dict[str, float], value: str, colour: str, dashes: str = "-"
) -> None:
    x = np.array([load[stage] for stage in rows["stage"]])
    axis.plot(np.sort(x), rows[value].to_numpy()[np.argsort(x)], dashes, color=colour, zorder=3)


def _velocities(tables: Tables) -> Plate | None:
    measured, predicted = tables["velocities"].dropna(subset="velocity_km_s"), tables["predicted_velocities"]
    if measured.empty:
        return None
    (load, label), groups, first = stage_loads(tables), _by_wave({*measured["mode"]}), _first_loading(tables)
    figure, axes = panels(1, len(groups), 3.0)
    inside = predicted.loc[predicted["in_range"].astype(bool) & predicted["stage"].isin(first)]
    for axis, modes in zip(axes[0], groups, strict=True):
        for mode in modes:
            rows, style = measured.loc[measured["mode"] == mode], mode_style(mode)
            _points(axis, rows.loc[rows["stage"].isin(first)], load, "velocity_km_s", "error_km_s", label=mode, **style)
            _points(
                axis, rows.loc[~rows["stage"].isin(first)], load, "velocity_km_s", "error_km_s", mfc="white", **style
            )
            _model_line(axis, inside.loc[inside["mode"] == mode], load, "predicted_km_s", style["color"])
        if len(inside) and not all(predicted["in_range"]):
            axis.axvspan(
                *np.quantile([load[stage] for stage in inside["stage"]], [0, 1]),
                color="0.92",
                zorder=0,
                label="Range of the joint fit",
            )
        axis.set(xlabel=label, ylabel="Velocity (km/s)")
        axis.legend()
    caption = (
        "Measured velocities (open: returns to an earlier stress). Lines are third-order theory, each stage "
        "predicted from constants fitted to the others."
    )
    return Plate("velocities", "Velocities", caption, figure)


def _anisotropy(tables: Tables) -> Plate | None:
    measured, predicted, first = tables["anisotropy"], tables["predicted_anisotropy"], _first_loading(tables)
    families = [family for family in _GREEK if {f"{family}1", f"{family}2"} & {*measured["parameter"]}]
    if not families:
        return None
    load, label = stage_loads(tables)
    figure, axes = panels(1, len(families), 2.9)
    for axis, family in zip(axes[0], families, strict=True):
        for plane, colour, marker, dashes in (("1", RED, "s", "-"), ("2", BLUE, "o", "--")):
            rows = measured.loc[(measured["parameter"] == family + plane) & measured["stage"].isin(first)]
            for method, face in ((1, colour), (2, "white")):
                if len(part := rows.loc[rows["method"] == method]) and (method == 1 or family != "delta"):
                    _points(
                        axis,
                        part,
                        load,
                        "value",
                        "error",
                        color=colour,
                        marker=marker,
                        mfc=face,
                        label=f"{_GREEK[family]}({plane}), method {method}",
                    )
            _model_line(
                axis,
                predicted.loc[(predicted["parameter"] == family + plane) & predicted["stage"].isin(first)],
                load,
                "value",
                colour,
                dashes,
            )
        axis.set(xlabel=label, ylabel=_GREEK[family])
        axis.legend()
    caption = (
        "Tsvankin's parameters in the x2-x3 plane (1) and the x1-x3 plane (2). Lines are predicted from the "
        "other stages; no NMO velocity under load enters that fit."
    )
    return Plate("anisotropy", "Anisotropy", caption, figure)


def _constants(tables: Tables) -> Plate | None:
    single = tables["toe"].dropna(subset="value_gpa").rename(columns={"constant": "name"})
    rows = pd.concat(
        [part for part in (single, tables["toe_combinations"].rename(columns={"combination": "name"})) if len(part)]
        or [single]
    )
    names = list(dict.fromkeys(rows.loc[rows["stage"] == "all", "name"]))[:3]
    if not names:
        return None
    load, label = stage_loads(tables)
    joint = {*tables["toe_fit"].loc[tables["toe_fit"]["in_joint_fit"].astype(bool), "stage"]}
    figure, axes = panels(1, len(names), 2.6)
    for axis, name in zip(axes[0], names, strict=True):
        own = rows.loc[rows["name"] == name]
        together, own = records(own.loc[own["stage"] == "all"])[0], own.loc[own["stage"].isin(_first_loading(tables))]
        axis.axhspan(
            together.value_gpa - together.error_gpa,
            together.value_gpa + together.error_gpa,
            color=SKY,
            alpha=0.35,
            lw=0,
            label="Joint fit ± 1σ",
        )
        _points(
            axis,
            own.loc[own["stage"].isin(joint)],
            load,
            "value_gpa",
            "error_gpa",
            color=BLACK,
            marker="o",
            label="In the joint fit",
        )
        if len(outside := own.loc[~own["stage"].isin(joint)]):
            _points(
                axis, outside, load, "value_gpa", "error_gpa", color="0.5", marker="o", mfc="white", label="Left out"
            )
        axis.set(xlabel=label, ylabel=f"{name} (GPa)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return Plate(
        "constants",
        "Third-order constants",
        "The constants that each stage of first loading gives against the reference, beside the joint fit.",
        figure,
    )


def _models(tables: Tables) -> Plate | None:
    if (ranking := tables.get("models", pd.DataFrame())).empty:
        return None
    (load, label), misfits = stage_loads(tables), tables["model_misfits"].assign(error=0.0)
    figure, axes = panels(1, len(ranking), 2.9, sharey=True)
    for axis, model in zip(axes[0], records(ranking), strict=True):
        for mode, rows in misfits.loc[misfits["model"] == model.model].groupby("mode"):
            _points(axis, rows, load, "misfit_km_s", "error", label=mode, **mode_style(str(mode)))
        axis.axhline(0, color="0.6", lw=0.7)
        axis.set(title=f"{model.rank}. {model.model}\n{model.rms_km_s:.3f} km/s rms", xlabel=label)
    axes[0, 0].set_ylabel("Predicted less measured (km/s)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=9, columnspacing=1)
    return Plate("models", "Which model?", "Where each model fails, on stages that it was not fitted to.", figure)


def _map(tables: Tables) -> Plate | None:
    if (places := tables.get("velocity_map", pd.DataFrame())).empty:
        return None
    stages = spread(list(dict.fromkeys(places["stage"])), 4)
    figure, axes = panels(1, len(stages), 2.6, sharex=True, sharey=True)
    for axis, stage in zip(axes[0], stages, strict=True):
        rows = places.loc[places["stage"] == stage]
        dots = axis.scatter(rows["x1_mm"], rows["x2_mm"], c=rows["velocity_km_s"], s=90, cmap="cividis")
        figure.colorbar(dots, ax=axis, location="bottom", label="P3 (km/s)")
        axis.set(title=stage[:20], xlabel="x1 (mm)", aspect="equal")
        axis.margins(0.2)
    axes[0, 0].set_ylabel("x2 (mm)")
    return Plate(
        "velocity-map",
        "Velocities",
        "The x3 velocity across the face. Under uniform stress it changes alike everywhere.",
        figure,
    )


def _hysteresis(tables: Tables) -> Plate | None:
    changes = tables["hysteresis"].loc[tables["hysteresis"]["mode"] != "all"]
    if changes.empty:
        return None
    (load, label), measured = stage_loads(tables), tables["velocities"]
    figure, ((loop, difference),) = panels(1, 2, 3.0)
    swing = measured.groupby("mode")["velocity_km_s"].agg(lambda velocity: velocity.max() - velocity.min())
    shown = str(swing.idxmax())
    rows = measured.loc[measured["mode"] == shown].dropna(subset="velocity_km_s").merge(tables["stages"], on="stage")
    loop.plot([load[stage] for stage in rows["stage"]], rows["velocity_km_s"], color="0.6", lw=0.7)
    for branch, colour, marker in (("loading", BLUE, "^"), ("unloading", RED, "v"), ("hold", BLACK, "o")):
        part = rows.loc[rows["branch"] == branch]
        loop.plot(
            [load[stage] for stage in part["stage"]],
            part["velocity_km_s"],
            marker,
            color=colour,
            ms=marker_size(len(load)),
            label=branch if len(part) else None,
        )
    loop.set(xlabel=label, ylabel=f"{shown} velocity (km/s)")
    loop.legend()
    stages, modes = list(dict.fromkeys(changes["stage"])), sorted({*changes["mode"]})
    few = len(stages) <= 8
    for index, mode in enumerate(modes):
        place = {stage: k + 0.7 * ((index + 0.5) / len(modes) - 0.5) for k, stage in enumerate(stages)} if few else load
        _points(
            difference,
            changes.loc[changes["mode"] == mode],
            place,
            "change_km_s",
            "error_km_s",
            label=mode,
            **mode_style(mode),
        )
    difference.axhline(0, color="0.6", lw=0.7)
    difference.set(xlabel="Stage" if few else label, ylabel="Change from the first visit (km/s)")
    if few:
        difference.set_xticks(range(len(stages)), [stage[:14] for stage in stages])
    difference.legend(ncols=3 if len(modes) > 3 else 1)
    return Plate(
        "hysteresis",
        "Hysteresis",
        f"Left: the path of {shown}, the mode that changes most. Right: each return to an earlier stress "
        "against the first visit.",
        figure,
    )


def _ellipses(tables: Tables) -> Plate | None:
    fitted = tables.get("ellipses", pd.DataFrame())
    if fitted.empty or (fitted := fitted.dropna(subset=["along_x1_km_s", "along_x2_km_s"])).empty:
        return None
    events, stages = list(dict.fromkeys(fitted["event"])), list(dict.fromkeys(fitted["stage"]))
    stages = spread(stages, 6)
    figure, axes = panels(1, len(events), 3.3, subplot_kw={"projection": "polar"})
    turn, nmo = np.linspace(0, 2 * np.pi, 181), tables["nmo"].loc[tables["nmo"]["flags"] == ""]
    for axis, event in zip(axes[0], events, strict=True):
        for ellipse in records(fitted.loc[(fitted["event"] == event) & fitted["stage"].isin(stages)]):
            index = stages.index(ellipse.stage)
            colour = (BLACK, BLUE, GREEN, RED, ORANGE, PURPLE)[index]
            picks = nmo.loc[(nmo["event"] == event) & (nmo["stage"] == ellipse.stage)]
            axis.plot(
                turn,
                nmo_ellipse(turn - np.radians(ellipse.axis_deg), ellipse.along_x1_km_s, ellipse.along_x2_km_s),
                color=colour,
                lw=0.7,
            )
            axis.plot(
                np.radians(picks["azimuth_deg"]),
                picks["vnmo_km_s"],
                "osD^v<"[index],
                color=colour,
                ms=3,
                label=f" {ellipse.stage[:20]}",
            )
        axis.set_xticks(np.radians([0, 90, 180, 270]), ["x1", "x2", "", ""])
        axis.set(title=f"{event} (km/s)", ylim=(0, None), rlabel_position=225)
        axis.yaxis.get_major_locator().base.set_params(nbins=4)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return Plate("ellipses", "Reflections", "NMO velocity by azimuth, and the fitted ellipses.", figure)
