"""The lab's own document, results from elsewhere, what blocks filing, and the reviewer's package."""

import hashlib
import io
import re
import tomllib
import zipfile
from dataclasses import replace

import docx
import pytest
import tomli_w
from PIL import Image
from pypdf import PdfReader

import tas_bench
from tas_bench._cli.main import main
from tas_bench._model.device import NotCovered
from tas_bench._plot.fonts import Fonts
from tas_bench._procedures.fcc import FCC
from tas_bench._report import pdf_parts
from tas_bench._report.attachments import read_attachments
from tas_bench._report.details import Details, read_details
from tas_bench._report.document import Document, Table, TableRow, as_text
from tas_bench._report.names import Names
from tas_bench._report.typesetting import to_pdf
from tests.bench.report.lab import write_image, write_template
from tests.bench.report.pages import squeezed, text_of
from tests.bench.report.runs import DETAILS, SMALL
from tests.bench.report.test_joining import as_if_measured
from tests.planning import join_runs

pytestmark = pytest.mark.slow

MARKUP = '<b>&amp; #panic() *x* </w:t> {{model}} $a_b$ "q" \\'
FORMS = ("html", "pdf", "docx")


def details_with(folder, **tables):
    details = tomllib.loads(DETAILS)
    for name, table in tables.items():
        details[name] = details.get(name, {}) | table if isinstance(table, dict) else table
    (folder / "details.toml").write_text(tomli_w.dumps(details), encoding="utf-8")
    return folder / "details.toml"


def log_at(path, level_dbm):
    rows = (f"{index / 2},{level_dbm + index % 7 / 100}\n" for index in range(900))
    path.write_text("Time (s),Power (dBm)\n" + "".join(rows))
    return {"radio": "wifi", "log": path.name, "limit_dbm": 17}


@pytest.fixture(scope="module")
def unpacked(whole_run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    write_image(folder / "logo.png", "Lab", (600, 150))
    (exif := Image.Exif())[0x0112], exif[0x010F] = 6, "Secret camera"
    write_image(folder / "photo.jpg", "Set-up", (2400, 1200), exif=exif)
    details = details_with(
        folder,
        lab={"logo": "logo.png", "report_number": f"No. {MARKUP}"},
        ambient={"temperature_c": "21 to 23.5", "humidity_percent": 45},
        photos=[{"file": "photo.jpg", "caption": f"Caption {MARKUP}"}],
        revisions=[{"revision": 2, "date": "2020-09-09", "description": f"Change {MARKUP}"}],
        instruments={"probe": {"calibration_due": "2021-05-06", "overdue_reason": f"Reason {MARKUP}"}},
        external=[log_at(folder / "wifi.csv", 16), {"radio": f"Radio {MARKUP}", "report": "Report 77"}],
    )
    template = write_template(folder / "lab.docx", "Text of an earlier report")
    words = ["package", whole_run, "--out", folder / "all.zip", "--details", details, "--template", template]
    assert main(list(map(str, words))) == 0
    with zipfile.ZipFile(folder / "all.zip") as package:
        package.extractall(folder / "elsewhere")
    return folder / "elsewhere"


def test_a_package_verifies_in_another_place_as_its_readme_says(unpacked, monkeypatch):
    monkeypatch.chdir(unpacked)
    [command] = re.findall(r"tas-bench (verify .*)", (unpacked / "README.txt").read_text("utf-8"))
    assert main(command.split()) == 0
    sums = dict(line.split("  ")[::-1] for line in (unpacked / "SHA256SUMS").read_text().splitlines())
    files = {file.relative_to(unpacked).as_posix(): file for file in unpacked.rglob("*.*")}
    assert sums == {name: hashlib.sha256(file.read_bytes()).hexdigest() for name, file in files.items()}
    for result in tas_bench.open_run("runs/whole").results[:2]:
        assert tas_bench.evaluate(f"samples/whole/{result.id}.1.csv").max_ratio == pytest.approx(result.max_ratio)
    assert "external/X1-wifi.csv" in files and not any("live" in name for name in files)


def test_a_run_that_does_not_verify_is_not_packed(run_copy, tmp_path):
    (run_copy / "traffic.jsonl").write_text("")
    with pytest.raises(tas_bench.InputError, match="does not verify"):
        tas_bench.write_package(run_copy, out=tmp_path / "all.zip")
    assert not list(tmp_path.glob("all*"))


@pytest.mark.parametrize("form", FORMS)
def test_the_labs_words_are_in_every_format_and_stay_text(unpacked, form):
    text = squeezed(text_of(unpacked, form))
    for words in (
        *(f"{name} {MARKUP}" for name in ("No.", "Caption", "Change", "Reason", "Radio")),
        "21 to 23.5 °C",
        "Role Name Signature Date Tested by Tester",
        "Not measured by this bench: wifi: pass",
        "The laboratory gives its reason for 1 deviation, in 5a.",
        "Signatures, for this report on EX-1. Result: PASS (simulated)",
        "Cited report Report 77",
        "LTE 2, A1, body → LTE 2, A1, hotspot",
    ):
        assert squeezed(words) in text


def test_the_logo_and_an_upright_photograph_without_its_notes_are_in_every_format(unpacked):
    assert (unpacked / "report.html").read_text("utf-8").count('<img src="data:image/') == 2
    pages = PdfReader(unpacked / "report.pdf").pages
    assert [image.image.size for page in pages for image in page.images] == [(600, 150), (800, 1600)]
    with zipfile.ZipFile(unpacked / "report.docx") as word:
        [photo] = [word.read(name) for name in word.namelist() if re.match(r"word/media/.*jpe?g", name)]
    assert b"Secret camera" not in photo


def test_the_docx_takes_the_templates_pages_headers_and_styles(unpacked):
    file = docx.Document(unpacked / "report.docx")
    [section] = file.sections
    assert f"Report No. {MARKUP}, revision 2, EX-1" in section.header.paragraphs[0].text
    assert section.footer.paragraphs[0].text.startswith("Form TAS-7")
    assert all("SIMULATED" in each.paragraphs[-1].text for each in (section.header, section.first_page_header))
    assert {each.style.style_id for each in file.paragraphs if each.text == "1\tGeneral information"} >= {"berschrift1"}
    headings = [each._element for each in file.paragraphs if each.style.style_id == "berschrift1"]
    assert {tuple(each.xpath("w:pPr/w:numPr/w:numId/@w:val")) for each in headings} == {("0",)}
    room = section.page_width - section.left_margin - section.right_margin
    assert max(sum(column.width for column in table.columns) for table in file.tables) <= room
    assert max(shape.width for shape in file.inline_shapes) <= room
    assert "earlier report" not in text_of(unpacked, "docx")
    assert float(PdfReader(unpacked / "report.pdf").pages[0].mediabox.width) == pytest.approx(595.3, abs=0.1)


def test_a_template_with_a_place_for_the_report_keeps_its_text(tmp_path):
    run = tas_bench.run(SMALL, "drop", bench="sim", out=tmp_path / "run", quiet=True)
    template = write_template(tmp_path / "lab.docx", "Cover of {{model}}", "{{report}}", "Terms")
    tas_bench.write_report(run, formats="docx", template=template)
    text = text_of(run.folder, "docx")
    assert text.startswith("Cover of module\nTime-averaged SAR") and text.endswith("\nTerms")


def test_each_mention_of_a_test_links_to_its_plot(unpacked):
    html = (unpacked / "report.html").read_text("utf-8")
    count = len(tas_bench.open_run(unpacked / "runs" / "whole"))
    labels = {f"T{number}" for number in range(1, count + 1)}
    assert set(re.findall(r'<a href="#plot_(T\d+)">\1<', html)) == set(re.findall(r'id="plot_(T\d+)"', html)) == labels
    assert not re.search(r"\bT\d+\b", re.sub(r"<svg.*?</svg>|<a .*?</a>|<[^>]*>", "", html.partition("<body>")[2]))


@pytest.mark.parametrize(
    ("details", "template", "words"),
    [
        ({"lab": {"logo": "none.png"}}, None, "lab.logo: .*none.png: cannot be read"),
        ({"photos": [{"file": "details.toml", "caption": "x"}]}, None, r"photos\[1\].file: .*is not an image"),
        ({"photos": [{"file": "cut.jpg", "caption": "x"}]}, None, "cut.jpg: cannot be read"),
        ({"external": [{"radio": "Wi-Fi", "log": "none.csv"}]}, None, r"external\[1\].log: .*none.csv"),
        ({"external": [{"radio": "Wi-Fi"}]}, None, "give a log to judge, or a report"),
        ({"waivers": {"radios": {"Wi-Fi": "x"}}}, None, "waivers.radios.Wi-Fi: is not among"),
        ({}, "cut.jpg", "cut.jpg: is not a Word document"),
        ({}, "none.docx", "none.docx: cannot be read"),
        ({}, "odd.docx", r"\{\{reprot\}\} cannot be filled in"),
    ],
)
def test_a_bad_file_is_named_before_anything_is_written(run_copy, tmp_path, details, template, words):
    cut = write_image(tmp_path / "cut.jpg", "Cut", (800, 600))
    cut.write_bytes(cut.read_bytes()[:2000])
    write_template(tmp_path / "odd.docx", "{{report}}", "{{reprot}}")
    with pytest.raises(tas_bench.InputError, match=words):
        tas_bench.write_report(
            run_copy, details=details_with(tmp_path, **details), template=template and tmp_path / template
        )
    assert not list(run_copy.glob("report.*"))


@pytest.fixture(scope="module")
def measured(whole_run):
    report = join_runs([whole_run])
    return replace(report, runs=(as_if_measured(report.runs[0]),))


def document_of(report, folder, wifi=False, **tables):
    """The report, as if its table had Wi-Fi too, with these details."""

    [run] = report.runs
    rows = (NotCovered(radio="Wi-Fi", technology="WLAN", band="5GHz", antenna="A4", row="row 9"),) if wifi else ()
    manifest = run.manifest.model_copy(update={"plan": run.manifest.plan.model_copy(update={"not_covered": rows})})
    details = read_details(file := details_with(folder, **tables), [manifest])
    runs = (replace(run, manifest=manifest),)
    return report.form.compose(replace(report, runs=runs, details=details, attachments=read_attachments(details, file)))


EXPIRED = {"calibration_date": "2020-05-06", "calibration_due": "2021-05-06"}


@pytest.mark.parametrize(
    ("cause", "remedy", "words"),
    [
        (
            {"instruments": {"probe": EXPIRED}},
            {"instruments": {"probe": EXPIRED | {"overdue_reason": "In tolerance afterwards."}}},
            "after its calibration expired on 2021-05-06",
        ),
        (
            {"sar_target_w_per_kg": {"default": 0.5}},
            {"waivers": {"sar_target": "The psSAR includes the tolerance."}},
            "SAR target is under the psSAR in 2 configurations",
        ),
        ({"wifi": True}, {"waivers": {"radios": {"wifi": "It has its own budget."}}}, "Wi-Fi (WLAN 5GHz) may share"),
        ({"wifi": True}, {"external": [{"radio": "Wi-Fi", "report": "Report 77"}]}, "Wi-Fi (WLAN 5GHz) may share"),
    ],
)
def test_each_cause_blocks_filing_until_the_lab_gives_its_reason(measured, tmp_path, cause, remedy, words):
    assert not document_of(measured, tmp_path).obstacles
    assert words in document_of(measured, tmp_path, **cause).obstacles[0]
    assert not document_of(measured, tmp_path, **cause | remedy).obstacles


@pytest.mark.parametrize(("level_dbm", "result", "obstacles"), [(16, "pass", 0), (18, "fail", 3), (-60, "pass", 3)])
def test_only_a_log_that_passes_stands_for_its_radio(measured, tmp_path, level_dbm, result, obstacles):
    document = document_of(measured, tmp_path, wifi=True, external=[log_at(tmp_path / "wifi.csv", level_dbm)])
    assert (document.result, len(document.obstacles)) == (result, obstacles)


def test_made_names_become_readable_and_chosen_ones_stay():
    changes = {"band": "41", "antenna": "Ant 2", "state": "Body-worn", "position": "Top edge"}
    row, start = SMALL.configurations[0].model_copy(update=changes), "lte41-ant-2-body-worn"
    names = [f"{start}-2593mhz-15mm-pc3-top-edge", f"{start}-2593mhz-5mm-pc2-top-edge", "our-row"]
    within = Names(row.model_copy(update={"name": name}) for name in names).within
    assert within(f"{names[1]} → {names[0]}, our-row, drop_{names[0]}") == (
        f"LTE 41, Ant 2, Body-worn, 5 mm, PC2 → LTE 41, Ant 2, Body-worn, 15 mm, PC3, our-row, drop_{names[0]}"
    )
    assert (
        within(f"{names[0]}, {names[1]}, so")
        == "LTE 41, Ant 2, Body-worn, 15 mm, PC3; LTE 41, Ant 2, Body-worn, 5 mm, PC2, so"
    )


def test_a_log_averaged_over_too_long_a_window_blocks_filing(measured, tmp_path):
    log = log_at(tmp_path / "wifi.csv", 16) | {"window_s": 400}
    assert "averaged over 400 s" in document_of(measured, tmp_path, external=[log]).obstacles[0]


@pytest.mark.parametrize(
    ("radio", "frequency_mhz", "window_s", "words"),
    [
        ("Wi-Fi", 2437, 100, None),
        ("Wi-Fi", 5500, 100, "window at 5500 MHz is 60 s"),
        ("Wi-Fi", 2437, 60, "window at 2437 MHz is 100 s"),
        ("Wi-Fi", 5955, 60, "window at 5955 MHz is 30 s"),
        ("Wi-Fi", None, 100, "shortest window is 30 s. Give its frequency_mhz"),
        ("Millimetre waves", 28000, 100, "shortest window is 30 s"),
        ("Millimetre waves", 28000, 4, None),
    ],
)
def test_a_log_is_held_to_the_window_of_its_frequency(tmp_path, radio, frequency_mhz, window_s, words):
    log = log_at(tmp_path / "log.csv", 16) | {"radio": radio, "frequency_mhz": frequency_mhz, "window_s": window_s}
    [result] = read_attachments(Details(external=[log]), tmp_path / "details.toml").external
    problem = result.window_problem(FCC.rulebook)
    assert words in problem if words else problem is None


def test_a_long_serial_number_stays_in_its_cell():
    cell = as_text("ABCDEFGHIJKL-1201.0002k50")
    table = Table((), (), (TableRow((cell, as_text("next"))),), (1.0, 6.0), ("left", "left"), "small")
    document = Document(title="", footer="", simulated=False, blocks=[table], result="", obstacles=[], missing={})
    lines = PdfReader(io.BytesIO(to_pdf(document, Fonts()))).pages[0].extract_text().splitlines()
    assert squeezed(cell[0].text) in squeezed("".join(lines)) and not any(
        cell[0].text in squeezed(line) for line in lines
    )


def test_export_writes_each_test_of_a_run(run_copy, capsys):
    assert main(["export", str(run_copy)]) == 0
    files, results = capsys.readouterr().out.splitlines(), tas_bench.open_run(run_copy).results
    assert files == [str(run_copy / "samples" / f"{result.id}.csv") for result in results]
    assert tas_bench.evaluate(files[-1]).max_ratio == pytest.approx(results[-1].max_ratio)
    assert tas_bench.verify(run_copy)


def test_a_rework_is_packed_and_exported_with_the_results_that_it_kept(tmp_path, capsys):
    first = tas_bench.run(SMALL, "drop", bench="sim", out=tmp_path / "first", quiet=True)
    last = tas_bench.run(SMALL, "state", bench="sim", after=first, reason="More", out=tmp_path / "last", quiet=True)
    with zipfile.ZipFile(tas_bench.write_package(last, out=tmp_path / "all.zip")) as package:
        package.extractall(tmp_path / "elsewhere")
        assert sum(name.endswith(".csv") for name in package.namelist()) == 2
    assert [tas_bench.verify(run).differences for run in (tmp_path / "elsewhere" / "runs").iterdir()] == [()]
    assert main(["export", str(last.folder)]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 2


@pytest.mark.parametrize("in_parts", [False, True])
def test_the_pdf_has_its_page_numbers_links_and_bookmarks(measured, tmp_path, monkeypatch, in_parts):
    if in_parts:
        monkeypatch.setattr(pdf_parts, "_LARGEST_WHOLE", 0)
        monkeypatch.setattr(pdf_parts, "_LARGEST_PART", 300)
    document = document_of(measured, tmp_path)
    pdf = PdfReader(io.BytesIO(to_pdf(document, Fonts())))
    texts = [page.extract_text() for page in pdf.pages]
    assert all(f"Page {number} of {len(texts)}" in text for number, text in enumerate(texts, 1))
    pages = {each.title.split()[0]: pdf.get_destination_page_number(each) for each in pdf_parts._flat(pdf.outline)}
    plots = {label: page for label, page in pages.items() if re.fullmatch(r"T\d+", label)}
    assert len(plots) == len(measured.tests) and all(f"{label}, LTE" in texts[page] for label, page in plots.items())
    assert re.search(rf"Test plots[ .]+{pages['3c'] + 1}\n", "".join(texts[:3]))
    links = (each.get_object() for each in pdf.pages[pages["3a"]]["/Annots"])
    targets = (
        pdf.named_destinations[each["/Dest"]].page if isinstance(each["/Dest"], str) else each["/Dest"][0]
        for each in links
    )
    assert {pdf.get_page_number(page.get_object()) for page in targets} >= set(plots.values())
