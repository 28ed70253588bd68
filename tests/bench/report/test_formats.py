"""What a reader finds in each of the three files."""

import io
import json
import re
import shutil
from base64 import b64decode
from itertools import pairwise

import docx
import pytest
from fontTools.ttLib import TTFont
from pypdf import PdfReader

from tas_bench import write_report
from tas_bench._cli import demo
from tas_bench._cli.main import main
from tas_bench._model.record import SequenceDrawn
from tas_bench._plot import fonts
from tas_bench._report import FORMATS
from tas_bench._report.names import Names
from tas_bench._storage.run_folder import read_summary
from tests.bench.plot.made_font import FAMILY
from tests.bench.report import runs
from tests.bench.report.pages import pdf_pages, squeezed, text_of
from tests.bench.report.runs import SMALL
from tests.campaign import EXAMPLES, device_of, events_of, run_on, simulated

pytestmark = pytest.mark.slow

each_format = pytest.mark.parametrize("form", FORMATS)
TABLE_A1 = [
    "Changes in requested power",
    "Antenna switching",
    "Change in operating state",
    "Frequency band hand-off or redirect",
    "Technology hand-off",
    "Switching between time division duplexing (TDD) and frequency division duplexing (FDD) configurations",
    "Change in modulation scheme",
    "Dropped connection",
]
# Each item of Annex B: its heading, and what must stand under it.
ANNEX_B = {
    "1a Test laboratory": ["Example Lab", "CAB EX0001", "ISO 17025 EX"],
    "1b Evaluation dates": ["(UTC): 8 attempts"],
    "1c Device under test": ["00000-EX1", "(HVIN) HV-1", "(PMN) PM-1", "(HMN) n/a"],
    "1d TAS implementation": ["A reserve controller", "EX-chip", "TAS version 2.7"],
    "2a Key parameters": ["hotspot 23.50 19.50 1.00 frame 0.91 (1 g) 1.25", "reserve_db 3"],
    "2b Set-up and procedures": [
        *("NRP18S SIMULATED", "2020-03-04 2999-03-04", "2 full windows of 360 s", "Set-up for conducted power"),
        *("60 ms, gapless 20.80 2.00 23.50 23.50", "Set-up for single point SAR", "Area scan of LTE 2, A1, body"),
    ],
    "2c SAR system check and dielectric parameters": ["1900 2020-07-08", "40.0 41.0 +2.5", "39.7 1.42"],
    "2d Operating states, configurations and selection criteria": [
        *("hotspot Tethering on", "the highest psSAR in range", "not assessed", "One radio only."),
    ],
    "2e Plimit and Pmax of the selected configurations": ["23.50 20.50 24.50 281.8 21.50 141.3 3.0"],
    "2f Pass/fail criteria": ["(equation 3)", "(equation 4)", "TAS[n] ≤ psSAR"],
    "2g Summary of the validation criteria evaluated": TABLE_A1,
    "3a Summary of the results": ["T7 State change LTE 2, A1, body → LTE 2, A1, hotspot normalised"],
    "3b Pseudo-random sequences": ["Preq against time in T3", "Preq and Treq of T6"],
    "3c Test plots": [*(f"T{number}, LTE 2, A1, body" for number in range(1, 9)), "conducted power (T1)", "Switch at"],
    # 3 % and 4 % combine to 5 %.
    "4a Conducted power and single point SAR": ["Own cable 8% normal 1 0.5 4.00", "0.41 dB 10.00", "Own probe"],
    "5a Warnings": ["sampled, not gapless"],
    "5b Every attempt": ["attempts/drop_lte2-a1-body.1.h5"],
    "5c Recomputing the verdicts": ["tas-bench verify whole", "Outcome verified"],
}


@each_format
def test_each_item_of_annex_b_has_its_place(passing, form):
    text = squeezed(text_of(passing, form))
    starts = [text.rindex(squeezed(heading)) for heading in ANNEX_B]
    assert starts == sorted(starts)
    for (heading, wanted), (start, end) in zip(ANNEX_B.items(), pairwise([*starts, None]), strict=True):
        assert [words for words in wanted if squeezed(words) not in text[start:end]] == [], heading
        assert text.count(squeezed(heading)) == 2, "once more, in the contents"
    assert "[notsupplied" not in text
    assert "AnnexG" not in text


@each_format
def test_annex_a_has_its_rows_in_order_with_results_and_justifications(passing, form):
    results = ["pass", "n/aNotapplicable", "pass", *["n/aNotapplicable"] * 3, "n/aWaivedunder6.2.8", "pass"]
    rows = (re.escape(squeezed(title) + result) for title, result in zip(TABLE_A1, results, strict=True))
    assert re.search(".{0,200}?".join(rows), squeezed(text_of(passing, form)))


@each_format
@pytest.mark.parametrize("run", ["passing", "failing"])
def test_the_figures_match_the_summary(run, form, request):
    folder = request.getfixturevalue(run)
    text = squeezed(text_of(folder, form))
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    assert f"Result:{summary['verdict'].upper()}(simulated)" in text
    assert summary["run_sha256"] in text
    for test in summary["tests"]:
        route = re.escape(squeezed(Names(SMALL.configurations).within("→".join(test["configurations"]))))
        ratio = f"{test['max_ratio']:.4f}"
        figures = re.escape(f"{ratio}{test['margin_db']:+.2f}")
        assert re.search(rf"{route}[^T]{{1,30}}{figures}0\.\d\d\*?{test['verdict']}", text), test["id"]
        assert f"{ratio}{test['verdict']}{test['file']}{test['attempts'][0]['sha256']}" in text


def test_the_request_table_holds_the_stored_sequence(passing):
    test = next(test for test in read_summary(passing).tests if test.kind == "random")
    (sequence,) = events_of(passing, test, SequenceDrawn)
    table = next(table for table in docx.Document(passing / "report.docx").tables if len(table.columns) == 26)
    columns = {}
    for row in table.rows:
        name, *values = (cell.text for cell in row.cells)
        columns.setdefault(name, []).extend(map(float, values))
    assert columns["No."] == list(range(1, 151))
    assert columns["Treq"] == list(sequence.t_req_s)
    assert [10 ** (dbm / 10) / 1000 for dbm in columns["Preq"]] == pytest.approx(sequence.p_req_w)


def test_every_format_has_every_figure_and_the_html_needs_no_other_file(passing):
    count = 8 + 2 + 2 + 1  # Tests, sequences, set-ups and the scan.
    page = (passing / "report.html").read_text(encoding="utf-8")
    assert page.count("<svg ") == count and "src=" not in page
    assert all(link.startswith("#") and f'id="{link[1:]}"' in page for link in re.findall('href="(.*?)"', page))
    assert len(docx.Document(passing / "report.docx").inline_shapes) == count
    assert not any(page.images for page in PdfReader(passing / "report.pdf").pages), "the plots are vectors"
    assert text_of(passing, "pdf").count("Instantaneous") == 8


def test_every_page_is_numbered_and_marked_as_simulated(failing):
    pages = pdf_pages(failing)
    for number, page in enumerate(pages, 1):
        assert "SIMULATED" in page
        assert f"Page {number} of {len(pages)}" in page
    for words in ("Result: FAIL", "This report is not ready to file", "SPR-004, issue 1", "outside Annex A: T9"):
        assert words in pages[0]
    section = docx.Document(failing / "report.docx").sections[0]
    assert "SIMULATED" in section.header.paragraphs[0].text
    assert "NUMPAGES" in section.footer._element.xml


@each_format
def test_names_appear_as_typed(failing, form):
    text = squeezed(text_of(failing, form))
    names = (
        *runs.ODD_ROWS,
        runs.ODD_DEVICE,
        runs.ODD_ANTENNA,
        runs.ODD_LAB,
        runs.ODD_MARK,
        runs.LONG_WORD,
        "lines\\x07",
    )
    assert [name for name in names if squeezed(name) not in text] == []


def test_the_html_carries_the_glyphs_of_its_chinese_names(failing):
    encoded = re.search(r"data:font/otf;base64,(.*?)\)", (failing / "report.html").read_text(encoding="utf-8"))[1]
    assert set(map(ord, "手机测试实验室")) <= set(TTFont(io.BytesIO(b64decode(encoded))).getBestCmap())


def test_the_pdf_has_glyphs_for_chinese_and_keeps_a_long_word_inside_its_cell(failing):
    page = PdfReader(failing / "report.pdf").pages[2]
    assert any(FAMILY.replace(" ", "") in font["/BaseFont"] for font in page["/Resources"]["/Font"].values())
    rights_pt = []

    def note(text, outer, inner, *_):
        if set(text.strip()) == {"W"}:
            rights_pt.append(outer[4] + inner[4] + 8 * len(text.strip()))

    page.extract_text(visitor_text=note)
    assert 500 < max(rights_pt) < 560


def test_the_docx_names_a_font_for_chinese(failing, passing):
    for folder, family in ((failing, FAMILY), (passing, "Microsoft YaHei")):
        style = docx.Document(folder / "report.docx").styles["Normal"]
        assert style.element.xpath(".//w:rFonts/@w:eastAsia") == [family]


def test_characters_that_no_font_has_are_named_on_the_terminal_and_in_the_log(
    failing, tmp_path, monkeypatch, capsys, caplog
):
    monkeypatch.setattr(fonts, "_installed", list)
    folder = shutil.copytree(failing, tmp_path / "copy")
    assert main(["report", str(folder), "--format", "pdf"]) == 0
    write_report(folder, formats="html")
    for said in (capsys.readouterr().err, caplog.text):
        assert re.search("No installed font has these characters.*手 机.*--font", said)
    assert main(["report", str(folder), "--format", "html", "--font", str(folder / "odd.ttf")]) == 0
    assert "No installed font" not in capsys.readouterr().err


def test_missing_details_are_marked_and_listed_on_the_terminal(tmp_path, capsys):
    runs.short_run(tmp_path)
    assert main(["report", str(tmp_path), "--format", "HTML"]) == 0
    output, messages = capsys.readouterr()
    assert output.splitlines() == [str(path) for path in tmp_path.glob("report.*")] == [str(tmp_path / "report.html")]
    for words in ("Result: incomplete", "not ready to file", "[lab] name, address", "[uncertainty] conducted, sar"):
        assert words in messages
    text = text_of(tmp_path, "html")
    for words in ("ISED recognition[not supplied]", "Example values", "incompleteNot run (T8). Left out by --only"):
        assert words in text


def test_an_external_sar_system_and_the_requests_that_gsm_really_made_are_reported(tmp_path):
    with simulated(device_of("gsm1900-a1-body"), robot="external") as bench:
        run_on(bench, tmp_path, "random", measurement="sar")
    write_report(tmp_path, formats="html")
    text = text_of(tmp_path, "html")
    assert "the external SAR system keeps them" in text
    assert "No conducted test was run" in text
    # GSM 1900 has even burst levels, and one slot in eight is 9 dB.
    made = re.findall(r"\d\d?\.\d", "".join(re.findall(r"^made.*", text, re.MULTILINE)))
    assert len(made) == 150
    assert {(float(dbm) + 9) % 2 for dbm in made} == {0}


def test_the_demo_ends_with_its_reports(tmp_path, monkeypatch, capsys):
    table = tmp_path / "small.csv"
    table.write_text("\n".join((EXAMPLES / "module.csv").read_text().splitlines()[:2]))
    monkeypatch.setattr(demo, "_DEVICE", table)
    assert main(["demo", "--out", str(tmp_path / "demo"), "--seed", "1"]) == 0
    files = [tmp_path / "demo" / name for name in ("report.html", "report.pdf")]
    assert capsys.readouterr().out.splitlines()[-2:] == [f"Report: {file}" for file in files]
    assert "Result: PASS (simulated)" in pdf_pages(tmp_path / "demo")[0]
