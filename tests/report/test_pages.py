"""The report and the QC page as a reader meets them: on a screen, on a phone and on paper."""

import re
from datetime import date
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from labs import TIMES, acoustolab, replace_in, save_csv, write_plug
from pypdf import PdfReader

from acoustolab.analysis import fit, ingest
from acoustolab.flows.qc_job import qc_job
from acoustolab.lab_config.lab import Lab
from acoustolab.lab_config.modes import AXIAL_MODES
from acoustolab.report import write_report
from acoustolab.report.pages.html_tables import shown_columns
from acoustolab.store.results_folder.csv_tables import ALWAYS_WRITTEN

#: In CSS pixels: a phone, and what an A4 page leaves inside its margins.
PHONE, PAPER = 360, 688


@pytest.fixture(scope="module")
def soil(tmp_path_factory):
    """Thirty stages of nine modes, under a few kilopascals with a pore pressure."""
    loads = np.linspace(3, 80, 30)
    table = {"stage": [f"step-{k}" for k in range(30)], "confining (kPa)": loads + 100, "pore (kPa)": 100}
    for mode in AXIAL_MODES:
        table |= {f"{mode} (m/s)": (90 if mode[0] == "P" else 55) * loads**0.25, f"{mode} error (m/s)": 0.3}
    return write_report(fit(pd.DataFrame(table), 1400, "isotropic"), tmp_path_factory.mktemp("soil"))


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def test_the_report_leads_with_its_answer_and_a_few_verdicts_and_ends_with_the_traces(finished_plug, page):
    page.goto((finished_plug / "report.html").as_uri())
    order = page.eval_on_selector_all("figcaption, h2", "all => all.map(each => each.textContent)")
    assert "figures/velocities.pdf" in order[0]
    assert order[1] == "Verdicts"
    assert order.index("Waveforms") > order.index("Hysteresis") > order.index("Moduli")
    assert page.locator(".finding.verdict:has(~ nav)").count() <= 5
    assert not page.errors


def test_only_the_first_releases_tables_may_be_empty(finished_plug):
    empty = {path.stem for path in (finished_plug / "tables").glob("*.csv") if pd.read_csv(path).empty}
    assert "nmo" in empty
    assert empty <= ALWAYS_WRITTEN


def test_numbers_follow_their_errors_and_the_samples_scale(soil, page):
    page.goto(soil.as_uri())
    text = page.locator("body").text_content()
    assert re.findall(r"(?<![\d.])0\.0+ ± 0\.0+\b|\de-\d|_gpa|_mpa|p value|method \d", text) == []
    velocities = page.locator("table").first
    assert velocities.locator("th").all_text_contents()[:3] == ["stage", "effective pressure (kPa)", "P1"]
    assert velocities.locator("td").all_text_contents()[:3] == ["step-0", "3", "0.11845 ± 0.00030"]
    assert "E (MPa)" in text
    assert page.locator("td", has_text=re.compile("^all$")).count() == 0


def test_a_chance_a_rounding_error_and_a_small_stress_are_written_for_people():
    table = pd.DataFrame({"p_value": [0.0, 0.0456], "rms_km_s": [1.5e-27, 0.012], "peak_mpa": [0.0018, 0.08]})
    assert {column.heading: column.cells for column in shown_columns(table)} == {
        "chance from the errors alone": ["< 0.001", "0.046"],
        "rms misfit (km/s)": ["0", "0.012"],
        "peak (kPa)": ["1.8", "80"],
    }


def test_paper_has_every_column_of_what_is_unfolded_and_a_phone_needs_no_sideways_scrolling(soil, page):
    page.set_viewport_size({"width": PHONE, "height": 700})
    page.goto(soil.as_uri())
    rows = page.locator("tr")
    assert page.locator("tr:visible").count() < rows.count()
    page.locator("summary").first.click()
    assert page.locator("table").first.is_visible()
    assert not overflows(page)
    assert max(image.bounding_box()["width"] for image in page.locator("img").all()) < PHONE
    page.emulate_media(media="print")
    assert page.locator("tr:visible").count() < rows.count()
    page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
    page.set_viewport_size({"width": PAPER, "height": 1000})
    assert page.locator("tr:visible").count() == rows.count()
    assert not overflows(page)


@pytest.mark.slow
def test_no_printed_page_ends_on_a_title(finished_plug, page):
    page.goto((finished_plug / "report.html").as_uri())
    titles = {"".join(title.split()) for title in page.locator("h2, details[open] summary").all_text_contents()}
    for height_mm in range(250, 300, 10):
        sheets = PdfReader(BytesIO(page.pdf(width="210mm", height=f"{height_mm}mm"))).pages
        printed = [["".join(line.split()) for line in sheet.extract_text().splitlines()] for sheet in sheets]
        assert any("Verdicts" in lines for lines in printed)
        assert titles & {lines[-1] for lines in printed if lines} == set()


@pytest.mark.slow
def test_qc_names_the_rig_opens_long_lists_links_its_points_and_puts_a_retired_baseline_last(
    tmp_path, page, only_velocities
):
    archives = []
    for day in (1, 2, 9):
        extra = f"delays: {{P: 2 us, S: 3 us}}\nreference_standard: true\nrig: cell-7\ndate: 2025-03-0{day}\n"
        file = write_plug(tmp_path / str(day), extra, f"standard-{day}")
        archives.append(ingest(file, file.with_name("run.h5")).path)
    with file.open("a") as declared, file.with_name("traces.csv").open("a") as listed:
        for index in range(30):
            declared.write(f"  - {{name: later-{index}, confining: 10 MPa}}\n")
            save_csv(file.with_name(f"dead{index}.csv"), 0 * TIMES)
            listed.write(f"dead{index}.csv,later-{index},P3\n")
    replace_in(file, "name: standard-9", "name: standard-with-a-very-long-name-that-must-not-widen-the-page")
    ingest(file, archives[-1])
    acoustolab("run", tmp_path / "1/experiment.yaml", "-o", tmp_path / "1", "--no-track")
    qc_job(archives, Lab(rebuilt={"cell-7": [date(2025, 3, 5)]}), tmp_path / "qc")

    page.set_viewport_size({"width": PHONE, "height": 700})
    page.goto((tmp_path / "qc/qc.html").as_uri())
    alarm = page.locator(".finding", has_text="dead channel")
    assert "cell-7" in alarm.inner_text()
    assert "later-29" not in alarm.inner_text()
    alarm.locator("summary").click()
    assert "later-29" in alarm.inner_text()
    assert not overflows(page)
    retired = ["retired" in text for text in page.locator("figcaption").all_inner_texts()]
    assert retired == sorted(retired) != sorted(retired, reverse=True)
    points = page.locator("figure").last.locator("a")
    points.last.click()
    assert "standard-2" in page.locator("tr:target").inner_text()
    points.first.click()
    assert page.locator("h1").inner_text() == "standard-1"
    assert not page.errors
