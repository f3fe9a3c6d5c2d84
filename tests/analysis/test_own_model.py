"""A user's own rock model, and results of one kind as the input to another."""

import pickle

import numpy as np
import pytest

from acoustolab.analysis import Results, RockModel, analyse, fit, invert, open_results
from acoustolab.lab_config import InputError
from acoustolab.report import write_report
from acoustolab.store import Archive

PRESSURE = np.array([2, 5, 10, 15, 20, 30, 40, 50.0])


class Sine(RockModel):
    """V = V₀ + a·sin(ΔP / 40 MPa), which no built-in model can follow exactly."""

    key = "sine"

    def shape(self, reference, compression):
        return np.sin((compression - reference.compression).mean(axis=1, keepdims=True) / 40e6)

    def fit(self, data):
        shape = self.shape(data.reference, data.compression)
        return {"a": np.linalg.lstsq(shape, data.velocity - data.reference.velocity)[0]}

    def predict(self, parameters, reference, compression):
        return reference.velocity + parameters["a"] * self.shape(reference, compression)

    def describe(self, parameters):
        return f"a is {parameters['a'][0]:.0f} m/s."


def table(pressure=PRESSURE):
    rise = np.sin((pressure - 2) / 40)
    velocities = {"P3 (m/s)": 3000 + 500 * rise, "S31 (m/s)": 1800 + 250 * rise}
    return {"confining (MPa)": pressure} | velocities | {f"{mode} error (m/s)": 1 + 0 * rise for mode in ("P3", "S31")}


def test_a_users_model_is_ranked_reported_and_inverted_from_its_folder(tmp_path, only_velocities):
    results = fit(table(), 2200, models=[Sine()])
    assert (results.models[0].model, results.models[0].description) == ("sine", "a is 500 m/s.")
    assert results.models[0].rms == pytest.approx(0, abs=1e-6)
    assert "The best model of this rock is sine." in write_report(results, tmp_path).read_text(encoding="utf-8")
    unknown = {name: values for name, values in table(np.array([25.0])).items() if "confining" not in name}
    stress = invert(unknown, tmp_path, models=[Sine()]).stress.where(model="sine")
    assert stress.array("value") == pytest.approx([25e6] * 3, rel=0.01)
    with pytest.raises(InputError, match=r'calibrated with the model "sine". Pass that in `models`'):
        invert(unknown, tmp_path)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Sine, "is no instance"),
        (type("Twin", (Sine,), {"key": "power law"})(), 'two models have the key "power law"'),
        (type("Flat", (Sine,), {"predict": lambda *_: [1.0]})(), r"gave the shape \(1,\) for \(8, 2\)"),
    ],
)
def test_a_faulty_model_is_named(model, message):
    with pytest.raises(InputError, match=message):
        fit(table(), 2200, models=[model])


def test_fit_takes_what_analyse_and_open_results_give(finished_plug):
    analysed = analyse(Archive(finished_plug))
    assert isinstance(analysed, Results) and isinstance(analysed, dict) and "velocities" in list(analysed)
    assert pickle.loads(pickle.dumps(analysed))["toe"].equals(analysed["toe"])
    for results in (analysed, open_results(finished_plug)):
        again = fit(results)
        assert again["toe_combinations"].equals(analysed["toe_combinations"]) and len(again.toe_combinations)
    lighter = fit(analysed, density=1100).moduli.where(modulus="G")[0].value
    assert lighter == pytest.approx(analysed.moduli.where(modulus="G")[0].value / 2)
    with pytest.raises(InputError, match="density: these velocities have none"):
        fit(table())
