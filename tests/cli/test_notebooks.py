"""The example notebooks, each run in a kernel of its own, and the numbers that they end with."""

import nbformat
import pytest
from labs import ROOT
from nbclient import NotebookClient

#: By notebook, a last cell that holds its results against what went into it, or against the paper.
CHECKS = {
    "plug": """
shear = rock["moduli"].query("stage == '40 MPa' and modulus == 'G_gpa'")["value"].item()
assert abs(1e9 * shear / (2300 * (2400 * (1 - 0.12 * np.exp(-40 / 12))) ** 2) - 1) < 0.01
""",
    "paper": 'assert np.allclose(berea.toe_mean.array("value") / 1e9, [-13904, 533, 481], atol=130)',
    "own-model": """
assert (rock.models[0].model, "150 m/s" in rock.models[0].description) == ("logarithmic", True)
assert abs(found.stress[0].value - 25e6) < 0.5e6
""",
}


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("docs/notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_an_example_runs_without_a_warning_and_shows_a_result(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(CHECKS[path.stem]))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    assert any("<img" in output.get("data", {}).get("text/html", "") for output in outputs)
