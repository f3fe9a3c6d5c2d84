"""What the README and the manual show is run."""

import doctest
import importlib
import inspect
import json
import re

import jsonschema
import numpy as np
import pytest
from berea_models import study
from generate import PACKAGES, generated
from labs import ROOT, blocks
from ruamel.yaml import YAML

from acoustolab.lab_config import load_experiment, load_recipe
from acoustolab.lab_config.lab import load_lab
from acoustolab.lab_config.rig import load_rig

LOADERS = {"experiment.yaml": load_experiment, "rig.yaml": load_rig, "lab.yaml": load_lab}


def test_the_worked_examples_hold():
    names = {}
    for _, code in blocks("docs/physics.md", "python"):
        exec(code, names)
    assert names["cracks"].background == pytest.approx(names["shale"])


def test_the_notebook_page_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for _, code in blocks("docs/notebook.md", "python"):
        exec(code, names)
    printed = capsys.readouterr().out
    assert "velocities, 10 rows:" in printed
    assert "hysteresis: " in printed
    assert names["moduli"]["value"].tolist() == pytest.approx(names["rock"].moduli.to_frame()["value"].tolist())
    assert (tmp_path / "plug-results/figures/velocities.pdf").is_file()


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_function_gives_its_arguments_and_its_example_holds(package):
    module = importlib.import_module(f"acoustolab.{package}")
    public, runner = {name: getattr(module, name) for name in module.__all__}, doctest.DocTestRunner()
    for name, function in ((name, thing) for name, thing in public.items() if inspect.isfunction(thing)):
        assert "Args:" in function.__doc__ or function.__doc__.startswith("As `"), name
        runner.run(doctest.DocTestParser().get_doctest(function.__doc__, public | {"np": np}, name, None, 0))
    assert runner.failures == 0


def test_the_generated_pages_are_up_to_date():
    stale = [path.name for path, text in generated().items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "run python docs/generate.py"


def test_every_link_leads_to_a_file_of_the_repository():
    for page in (ROOT / "README.md", ROOT / "CONTRIBUTING.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\((?!http)([\w./-]+)[#)]", page.read_text(encoding="utf-8")):
            assert (page.parent / target).is_file(), (page.name, target)


def test_every_example_file_loads_and_fits_its_json_schema(tmp_path):
    examples = [text for page in (ROOT / "docs").glob("*.md") for _, text in blocks(page, "yaml")]
    assert len(examples) > 5
    for text in examples:
        name = text.split()[1]
        (tmp_path / name).write_text(text, encoding="utf-8")
        loaded = LOADERS.get(name, load_recipe)(tmp_path / name)
        jsonschema.validate(
            json.loads(json.dumps(YAML(typ="safe").load(text), default=str)), loaded.model_json_schema()
        )


def test_the_manual_states_the_berea_results_that_the_code_gives(tmp_path):
    models, stress = study(tmp_path)
    page = (ROOT / "docs/benchmarks.md").read_text(encoding="utf-8")
    for model in models.itertuples():
        assert f"| {model.model} | {model.rms_km_s:.3f} |" in page
    for found in stress.itertuples():
        assert f"{found.value_mpa:.1f} ± {found.error_mpa:.1f}" in page
