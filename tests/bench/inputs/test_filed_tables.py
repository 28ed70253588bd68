"""Device tables as filed reports print them. All figures are invented."""

import csv
import json

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import tas_bench
from tas_bench import InputError, load_device
from tas_bench._cli.main import main
from tests.bench.inputs.flagship import write_flagship
from tests.bench.inputs.saving import Form, save

LONG = "RAT,Band,Modulation,Antenna,DSI,Pmax (dBm),Plimit (dBm),Tolerance (dB),Power basis,Duty cycle,psSAR 1g (W/kg)"
ROW = dict(zip(LONG.split(","), ["LTE", "2", "QPSK", "A1", "body", "23.5", "20.5", "1", "", "", "0.98"], strict=True))
FIRST = "RAT,Band,Modulation,Antenna,Pmax (dBm),Tolerance (dB),psSAR 1g (W/kg)"
LTE_2, LTE_7, NONE = "LTE,2,QPSK,A1,24,1,1.0", "LTE,7,QPSK,A1,23,1,1.0", ",,,,,,"
both_formats = pytest.mark.parametrize("form", [Form(), Form(workbook=True)], ids=["csv", "xlsx"])


def device_file(folder, *lines, settings="", form=Form(), sar=None):  # noqa: B008
    table = save(folder, csv.reader(lines), form, "limits")
    joined = f"sar_table = {save(folder, csv.reader(sar), form, 'sar').name!r}\n" if sar else ""
    (folder / "device.toml").write_text(f'table = "{table.name}"\n{joined}{settings}', "utf-8")
    return folder / "device.toml"


def read(folder, *lines, **more):
    return load_device(device_file(folder, *lines, **more))


def refusal(folder, *lines, **more):
    with pytest.raises(InputError) as error:
        read(folder, *lines, **more)
    return str(error.value)


def values(device, *columns):
    return [tuple(getattr(row, column) for column in columns) for row in device.configurations]


def limits(device):
    return values(device, "band", "antenna", "state", "p_limit_nom_dbm")


def one_row(changes):
    return LONG, ",".join(f'"{cell}"' for cell in (ROW | changes).values())


GSM = {"RAT": "GSM", "Band": "850", "Modulation": "GMSK", "Power basis": "burst", "Duty cycle": "1/2"}
TDD = {"Band": "41", "Power basis": "burst", "Duty cycle": "43.3%"}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"Band": "LTE Band 2¹", "Plimit (dBm)": "20.5²"}, {"band": "2", "p_limit_nom_dbm": 20.5}),
        (
            {"Band": "2①", "Plimit (dBm)": "20⁽¹⁾", "Pmax (dBm)": "2³,⁴"},
            {"band": "2", "p_limit_nom_dbm": 20, "p_max_nom_dbm": 2},
        ),
        ({"Antenna": "A1²", "DSI": "body*", "Plimit (dBm)": "20.5 (Note 1)"}, {"antenna": "A1", "state": "body"}),
        ({"Plimit (dBm)": "Pmax"}, {"p_limit_nom_dbm": 23.5}),
        (TDD | {"Duty cycle": "1:1.58"}, {"duty_cycle": pytest.approx(0.6329, abs=1e-4)}),
        ({"Duty cycle": "1:1"}, {"duty_cycle": 1}),
        *(({"Tolerance (dB)": cell}, {"tolerance_db": 1}) for cell in ("+1.0/-1.5", "−1,5 ~ +1,0 dB", "+1 dB / -2 dB")),
        *(({"psSAR 1g (W/kg)": cell}, {"ps_sar_w_per_kg": 0.1}) for cell in ("< 0.1", "≤0.10")),
        (GSM | {"RAT": "GPRS 4Tx slots", "Band": "GSM850"}, {"technology": "GSM", "band": "850", "duty_cycle": 0.5}),
        (
            GSM | {"RAT": "GPRS (2 Tx slots)", "Duty cycle": "", "Modulation": ""},
            {"duty_cycle": 0.25, "modulation": "GMSK"},
        ),
        (GSM | {"RAT": "GSM/GPRS/EDGE", "Band": "GSM/GPRS/EDGE 1900"}, {"technology": "GSM", "band": "1900"}),
        *(({"RAT": "WCDMA", "Modulation": cell}, {"modulation": "QPSK"}) for cell in ("RMC12.2k", "RMC 12.2Kbps")),
        *(({"RAT": "UMTS", "Band": cell}, {"band": "4"}) for cell in ("UMTS 1750", "1700 MHz", "WCDMA Band IV")),
        *((TDD | {"Band": cell}, {"band": "41"}) for cell in ("LTE Band 41 PC2", "B41(PC3)", "41 HPUE")),
        *(
            ({"Band": cell}, {"band": "25"})
            for cell in ("1900 MHz (Band 25)", "Band 25 - 1900 MHz", "LTE Band 25 (PCS)")
        ),
        (GSM | {"RAT": "GSM Voice", "Band": "GSM1900 GPRS 4Tx slots"}, {"band": "1900"}),
        ({"Band": "LTE 1800"}, {"band": "3"}),
        ({"RAT": "", "Band": "FR1 n25", "Modulation": "DFT-s-OFDM QPSK"}, {"technology": "NR", "band": "n25"}),
    ],
    ids=str,
)
def test_spellings_of_sar_reports(tmp_path, changes, expected):
    [row] = read(tmp_path, *one_row(changes)).configurations
    assert {column: getattr(row, column) for column in expected} == expected


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"Band": "LTE 1900"}, "may be band 2 or 25"),
        ({"Band": "2¹5"}, "not an uplink band"),
        ({"RAT": "WCDMA", "Band": "I/V"}, "not an uplink band"),
        ({"RAT": "LTE/NR"}, "not one of"),
        ({"Plimit (dBm)": "< 20"}, "not a number"),
        ({"Plimit (dBm)": "10⁻¹"}, "not a number"),
        (GSM | {"RAT": "GPRS 2Tx slots"}, "2 slot(s) give a duty cycle of 2/8"),
        (GSM | {"Modulation": "EDGE"}, "not one of"),
    ],
    ids=str,
)
def test_spellings_that_could_mean_two_things_are_refused(tmp_path, changes, cause):
    assert cause in refusal(tmp_path, *one_row(changes))


def test_power_classes_of_one_band_get_names_of_their_own(tmp_path):
    device = read(tmp_path, LONG, *(one_row(TDD | {"Band": f"41 PC{number}"})[1] for number in (2, 3)))
    assert [row.name[-3:] for row in device.configurations] == ["pc2", "pc3"]


def test_a_superscript_in_a_workbook_is_no_digit(tmp_path):
    book = openpyxl.load_workbook(path := save(tmp_path, csv.reader(one_row({})), Form(workbook=True)))
    for cell, text, mark in (("B2", "Band 2", "1"), ("G2", "20.5", "(a), 2"), ("G1", "Plimit (dBm)", "3")):
        book.active[cell] = CellRichText(text, TextBlock(InlineFont(vertAlign="superscript"), mark))
    book.save(path)
    device = load_device(path)
    assert limits(device) == [("2", "A1", "body", 20.5)]
    assert "point to a footnote, which was not read: B2, G2" in device.warnings[0]


WIDE = {
    "one row": [f"{FIRST},Plimit DSI 0 (dBm),Plimit DSI 1 (dBm),DSI 2 Plimit [dBm]"],
    "states under a title": [f"{FIRST},Plimit (dBm),,", f"{NONE},DSI 0,DSI 1,DSI 2"],
    "numbers under a title": [f"{FIRST},Plimit for DSI (dBm),,", f"{NONE},0,1,2"],
    "a title above": ["Table 3", f"{NONE},Plimit (dBm),,", f"{FIRST},DSI 0,DSI 1,DSI 2"],
    "titles under states": [f"{FIRST},DSI 0,DSI 1,DSI 2", f"{NONE},Plimit (dBm),Plimit (dBm),Plimit (dBm)"],
    "units in a third row": [f"{FIRST},Plimit,,", f"{NONE},DSI 0,DSI 1,DSI 2", f"{NONE},dBm,dBm,dBm"],
}


@both_formats
@pytest.mark.parametrize("header", WIDE.values(), ids=WIDE)
def test_a_column_for_each_state(tmp_path, header, form):
    device = read(tmp_path, *header, f"{LTE_2},21,19,N/A", f"{LTE_7},20.5*,-,17", form=form)
    assert values(device, "band", "state", "p_limit_nom_dbm", "p_max_nom_dbm") == [
        ("2", "DSI 0", 21, 24),
        ("2", "DSI 1", 19, 24),
        ("7", "DSI 0", 20.5, 23),
        ("7", "DSI 2", 17, 23),
    ]


def test_columns_for_each_antenna_and_state_each_with_its_own_sar(tmp_path):
    device = read(
        tmp_path,
        "Band,Tolerance (dB),Ant 1,,,,,Ant 2,,",
        ",,Pmax (dBm),Plimit Head (dBm),SAR 1g Head,Plimit Limb (dBm),SAR 10g Limb,Pmax (dBm),Plimit Head (dBm),SAR 1g",
        "LTE Band 2,1,24,21,0.9,22,2.5,23,20,0.8",
        settings='all_rows = { modulation = "QPSK" }',
    )
    assert values(device, "antenna", "state", "p_max_nom_dbm", "p_limit_nom_dbm", "ps_sar_w_per_kg", "sar_mass_g") == [
        ("Ant 1", "Head", 24, 21, 0.9, 1),
        ("Ant 1", "Limb", 24, 22, 2.5, 10),
        ("Ant 2", "Head", 23, 20, 0.8, 1),
    ]


def test_a_column_for_each_antenna(tmp_path):
    header = FIRST.replace("Antenna", "State") + ",Plimit Main (dBm),Plimit Aux (dBm)"
    device = read(tmp_path, header, "LTE,2,QPSK,body,24,1,1.0,21,19")
    assert limits(device) == [("2", "Main", "body", 21), ("2", "Aux", "body", 19)]


@pytest.mark.parametrize(
    "header",
    [
        [f"{FIRST},DSI,Plimit (dBm),", f"{NONE},,FCC,ISED"],
        [f"{FIRST},DSI,FCC Plimit (dBm),Plimit IC (dBm)"],
        [f"{FIRST},DSI,Plimit (dBm),Plimit Canada (dBm)"],
    ],
)
def test_the_device_file_chooses_between_regulators(tmp_path, header):
    lines = [*header, f"{LTE_2},body,22,20"]
    assert 'regulator = "ISED"' in refusal(tmp_path, *lines)
    assert limits(read(tmp_path, *lines, settings='regulator = "ised"')) == [("2", "A1", "body", 20)]
    assert limits(read(tmp_path, *lines, settings='regulator = "FCC"')) == [("2", "A1", "body", 22)]


def test_regulators_and_states_in_three_rows(tmp_path):
    header = [f"{FIRST},Plimit (dBm),,,", f"{NONE},FCC,,ISED,", f"{NONE},Head,Body,Head,Body"]
    device = read(tmp_path, *header, f"{LTE_2},21,20,19,18", settings='regulator = "ISED"')
    assert values(device, "state", "p_limit_nom_dbm") == [("Head", 19), ("Body", 18)]


def test_masses_under_one_title_and_a_merged_antenna(tmp_path):
    header = ["Antenna,Band,State,Pmax (dBm),Plimit (dBm),psSAR (W/kg),", ",,,,,1g,10 g"]
    rows = ["A1,LTE B2,head,24,21,0.9,N/A", ",LTE B7,limb,23,20,-,2.5"]
    device = read(tmp_path, *header, *rows, settings='all_rows = { tolerance_db = 1, modulation = "QPSK" }')
    assert values(device, "antenna", "ps_sar_w_per_kg", "sar_mass_g") == [("A1", 0.9, 1), ("A1", 2.5, 10)]


def test_a_heading_for_another_quantity_makes_no_state(tmp_path):
    device = read(tmp_path, f"{FIRST},Plimit Head (dBm),Plimit + tolerance (dBm)", f"{LTE_2},21,22")
    assert limits(device) == [("2", "A1", "Head", 21)]
    assert "'Plimit + tolerance (dBm)' is unknown" in device.warnings[0]


def test_two_masses_for_one_configuration_need_a_choice(tmp_path):
    lines = [f"{FIRST},psSAR 10g (W/kg),Plimit Head (dBm)", f"{LTE_2},0.5,21"]
    assert "give sar_mass_g" in refusal(tmp_path, *lines)
    device = read(tmp_path, *lines, settings="all_rows.sar_mass_g = 10")
    assert values(device, "ps_sar_w_per_kg", "sar_mass_g") == [(0.5, 10)]
    assert "were not used: G2" in device.warnings[0]


def test_cells_merged_in_a_header_and_across_states(tmp_path):
    lines = [f"{FIRST},Plimit (dBm),,,Remarks", f"{NONE},Head,Body,Hotspot", f"{LTE_2},21,19,,see 4"]
    book = openpyxl.load_workbook(path := save(tmp_path, csv.reader(lines), Form(workbook=True)))
    for cells in ("H1:J1", "I3:J3", *(f"{column}1:{column}2" for column in "ABCDEFGK")):
        book.active.merge_cells(cells)
    book.save(path)
    assert values(load_device(path), "state", "p_limit_nom_dbm") == [("Head", 21), ("Body", 19), ("Hotspot", 19)]


MERGED = [f"{FIRST},DSI,Plimit (dBm)", f"{LTE_2},Head,22.5", f"{NONE},Body,20.5", f"{NONE},Hotspot,18.0"]


def test_merged_cells_that_were_saved_as_csv(tmp_path):
    device = read(tmp_path, *MERGED, ",7,,,23,,0.9,Head,21.5", f"{NONE},Body,19.5")
    assert values(device, "band", "state", "p_limit_nom_dbm", "p_max_nom_dbm") == [
        ("2", "Head", 22.5, 24),
        ("2", "Body", 20.5, 24),
        ("2", "Hotspot", 18, 24),
        ("7", "Head", 21.5, 23),
        ("7", "Body", 19.5, 23),
    ]
    assert "read as merged with the cell above: A3, B3" in device.warnings[0]


@pytest.mark.parametrize(
    "line", [",7,,,,,0.9,Head,21.5", f"{NONE},Limb,", "LTE,,,,,,,,17", "LTE,B7", "Low band,,,,,,,,17"]
)
def test_a_row_with_data_is_never_a_note_and_takes_no_level_from_another_band(tmp_path, line):
    assert "row 5" in refusal(tmp_path, *MERGED, line)


def test_a_second_header_has_columns_of_its_own(tmp_path):
    second = LONG.replace("Pmax (dBm),Plimit (dBm)", "Plimit (dBm),Pmax (dBm)")
    device = read(tmp_path, *one_row({}), "Table 2", second, "LTE,7,QPSK,A1,body,19,23,1,,,0.9")
    assert values(device, "band", "p_max_nom_dbm", "p_limit_nom_dbm") == [("2", 23.5, 20.5), ("7", 23, 19)]


LIMITS = [
    "Band,Antenna,Pmax (dBm),Plimit DSI 0 (dBm),Plimit DSI 1 (dBm)",
    "LTE Band 2,Ant 1,24,21,19",
    "LTE Band 41,Ant 2,26,23,N/A",
    "WLAN 5GHz,Ant 7,18,15,14",
]
SAR = [
    "Technology,Band,Mode,Antenna,DSI,Test position,Freq (MHz),Reported SAR 1g (W/kg)",
    "LTE,B2,QPSK,1,0,Front,1860,0.62",
    "LTE,B2,QPSK,1,0,Back,1900,0.91",
    "LTE,B2,QPSK,1,1,Back,1880,0.73",
    "LTE,B41,QPSK,2,0,Top,2593,1.04",
    "LTE,B7,QPSK,2,0,Top,2535,0.55",
]
FOR_ALL = '[all_rows]\ntolerance_db = "+1.0/-1.5"\npower_basis = "burst"\nduty_cycle = "1:1.58"\n'


@both_formats
def test_limits_and_sar_values_in_two_tables(tmp_path, form):
    device = read(tmp_path, *LIMITS, sar=SAR, settings=FOR_ALL, form=form)
    assert values(device, "p_limit_nom_dbm", "ps_sar_w_per_kg", "position", "frequency_mhz", "duty_cycle") == [
        (21, 0.91, "Back", 1900, 1),
        (19, 0.73, "Back", 1880, 1),
        (23, 1.04, "Top", 2593, 1 / 1.58),
    ]
    lower, unmatched = device.warnings
    assert lower.endswith("not used: H2.") and unmatched.endswith("not used: H6.")
    assert [source.rpartition(".")[0][-3:] for source in device.sources] == ["ice", "its", "sar"]


def test_two_tables_on_the_sheets_of_one_workbook(tmp_path):
    path = device_file(tmp_path, *LIMITS, settings='sar_sheet = "SAR"\n' + FOR_ALL, form=Form(workbook=True))
    book = openpyxl.load_workbook(tmp_path / "limits.xlsx")
    sheet = book.create_sheet("SAR")
    for row in csv.reader(SAR):
        sheet.append(row)
    book.save(tmp_path / "limits.xlsx")
    assert values(load_device(path), "ps_sar_w_per_kg") == [(0.91,), (0.73,), (1.04,)]


@pytest.mark.parametrize(
    ("sar", "settings", "cause"),
    [
        (
            SAR[:3] + SAR[4:],
            FOR_ALL,
            "row 2: sar.csv has no psSAR for technology LTE, band 2, antenna Ant 1, state DSI 1",
        ),
        ([*SAR, "LTE,B2,QPSK,1,0,Left,1900,high"], FOR_ALL, "sar.csv, row 7, column 'Reported SAR 1g (W/kg)'"),
        (SAR, "all_rows.tolerance = 1", "did you mean 'tolerance_db'?"),
        (SAR, FOR_ALL.replace("+1.0", "+9"), "all_rows.tolerance_db: '+9/-1.5' is implausible"),
    ],
)
def test_a_join_that_lacks_something_is_refused_by_name(tmp_path, sar, settings, cause):
    assert cause in refusal(tmp_path, *LIMITS, sar=sar, settings=settings)


def test_other_radios_are_listed_as_not_covered(tmp_path, capsys):
    others = ["Wi-Fi,2.4 GHz,OFDM,A7,body,18,15,1,,,0.4", ",5 GHz,,,,17,14,,,,0.5", "BT,,GFSK,A7,,12,N/A,,,,<0.1"]
    path = device_file(tmp_path, *one_row({}), *others, "NR,n260,QPSK,M1,body,11,6,2,,,-")
    assert main(["plan", str(path), "--json"]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert [(row["radio"], row["row"]) for row in plan["not_covered"]] == [
        ("Wi-Fi", "row 3"),
        ("Wi-Fi", "row 4"),
        ("Bluetooth", "row 5"),
        ("Millimetre waves", "row 6"),
    ]
    assert {name for test in plan["tests"] for name in test["configurations"]} == {"lte2-a1-body"}
    assert "Wi-Fi (Wi-Fi 2.4 GHz, Wi-Fi 5 GHz)" in repr(tas_bench.plan(path))


def test_a_remark_about_wifi_takes_no_cellular_row_out_of_the_plan(tmp_path):
    assert "row 3" in refusal(tmp_path, *one_row({}), one_row({"RAT": "LTE (Wi-Fi on)", "Band": "7"})[1])


def test_show_table_names_the_cell_of_each_value(tmp_path, capsys):
    path = device_file(tmp_path, *LIMITS, sar=SAR, settings=FOR_ALL)
    assert main(["plan", str(path), "--show-table"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"p_limit_nom_dbm 19 E2", "ps_sar_w_per_kg 0.73 sar.csv H4", "tolerance_db 1 all_rows"} <= set(lines)
    assert main(["plan", str(path), "--show-table", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["table"][2]["cells"]["p_max_nom_dbm"] == "C3"


@pytest.mark.slow
def test_a_run_keeps_what_it_joined_and_its_report_names_what_is_not_covered(tmp_path, capsys):
    path, out = device_file(tmp_path, *LIMITS, sar=SAR, settings=FOR_ALL), str(tmp_path / "out")
    assert main(["run", str(path), "--bench", "sim", "--out", out, "--only", "drop", "--seed", "1"]) == 0
    (tmp_path / "sar.csv").unlink()
    assert main(["resume", out]) == 0
    assert "sar.csv is gone since the run began" in " ".join("".join(capsys.readouterr()).split())
    main(["report", out, "--format", "html"])
    assert "does not cover Wi-Fi (WLAN 5GHz)." in next((tmp_path / "out").rglob("report.html")).read_text("utf-8")


@pytest.mark.slow
def test_a_flagship_phone_is_read_whole_and_a_bench_can_run_its_plan(tmp_path):
    path, limits_dbm = write_flagship(tmp_path)
    device = load_device(path)
    assert [row.p_limit_nom_dbm for row in device.configurations] == limits_dbm
    assert (len(limits_dbm), len(device.not_covered), device.warnings) == (30 * 6 * 5, 2, ())
    assert {test.obstacle for test in tas_bench.plan(device, bench="sim")} == {None}


LAYOUTS = [
    {"lines": [*WIDE["states under a title"], f"{LTE_2},21,19,N/A", f"{LTE_7},20.5,18,17"]},
    {"lines": [*MERGED, ",7,,,23,,0.9,Head,21.5"]},
    {"lines": LIMITS[:3], "sar": [SAR[0], *SAR[2:5]], "settings": FOR_ALL},
]


@pytest.mark.slow
@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.sampled_from(LAYOUTS), st.data())
def test_changing_any_number_changes_the_device_or_is_refused(tmp_path_factory, layout, data):
    def configurations(lines, **more):
        return read(tmp_path_factory.getbasetemp(), *lines, **more).configurations

    part = data.draw(st.sampled_from(sorted(layout.keys() - {"settings"})))
    rows = list(csv.reader(layout[part]))
    numbers = [(row, index) for row in rows for index, cell in enumerate(row) if cell.replace(".", "").isdigit()]
    row, index = data.draw(st.sampled_from(numbers))
    row[index] = f"{float(row[index]) + data.draw(st.sampled_from([-1, -0.25, 0.5, 1, 10])):g}"
    try:
        changed = configurations(**layout | {part: [",".join(row) for row in rows]})
    except InputError:
        return
    assert changed != configurations(**layout)
