"""Attenuation and dispersion, on traces of constant Q."""

import numpy as np
import pytest
from labs import DELAY, LENGTH, TIMES, analysed_arrays, plug_trace, plug_velocity, results, save_csv, write_plug

from acoustolab.instruments.simulated.pulses import REFERENCE_HARMONIC
from acoustolab.store.tables.trace_list import Shot

SAMPLE = {"length": "50 mm", "diameter": "25 mm", "density": "2.2 g/cc"}


def test_the_change_of_t_star_needs_no_standard(tmp_path):
    random, t_stars = np.random.default_rng(0), np.array([0.5, 0.4, 0.3, 0.2, 0.1])
    traces = [
        (Shot("", f"s{k}", "P3"), plug_trace("P3", 5 + 5 * k, random, t_star=1e-6 * t_star, noise=0.001))
        for k, t_star in enumerate(t_stars)
    ]
    stages = [{"name": f"s{k}", "confining": f"{5 + 5 * k} MPa"} for k in range(5)]
    found = analysed_arrays(tmp_path, {"sample": SAMPLE, "stages": stages}, TIMES, traces)["attenuation_change"]
    assert found["tstar_change_us"].tolist() == pytest.approx(t_stars - t_stars[0], rel=0.1)


def test_phase_velocity_rises_with_frequency_as_futterman_has_it(tmp_path):
    t_star, standard = 0.3e-6, "standards: [{file: face.csv, mode: P3, length: 0 mm}]\ndelays: {S: 3 us}\n"
    plug = write_plug(tmp_path / "plug", standard, t_star=t_star, noise=0.001)
    save_csv(plug.with_name("face.csv"), plug_trace("P3", 5, np.random.default_rng(0), 0, delay=DELAY, noise=0.001))
    found = results(plug)["spectra"].query("mode == 'P3' and stage == 'p5'").dropna()
    travel = LENGTH / plug_velocity("P3", 5) - t_star / np.pi * np.log(
        found["frequency_khz"] / (REFERENCE_HARMONIC * 1e3)
    )
    expected = (LENGTH / travel / 1e3).to_numpy()
    assert len(found) > 5
    assert found["phase_velocity_km_s"].tolist() == pytest.approx(expected, rel=0.002)
    assert np.ptp(found["phase_velocity_km_s"]) == pytest.approx(np.ptp(expected), rel=0.25)
