"""However a log is saved, it gives the clean log's result or a refusal that names the cause."""

import openpyxl
import pytest

from tests.bench.evaluate.clean_log import COUNT, DBM, HEADER, LIMIT, RATIO, WATTS, moment, plain, write
from tests.bench.inputs.saving import each_form, save


def assert_clean(result):
    assert (result["verdict"], result["max_ratio"], result["read"]["rows_used"]) == ("pass", RATIO, COUNT)


def commas(text):
    return str(text).replace(".", ",")


@each_form
def test_each_form(tmp_path, judged, form):
    rows = [("Time (s)", "Power (dBm)"), *((index / 2, level) for index, level in enumerate(DBM))]
    assert_clean(judged(save(tmp_path, rows, form), *LIMIT))


@pytest.mark.parametrize(
    "head",
    [
        "t/s,P/dBm",
        "Zeit [s],Leistung [dBm]",
        "时间(秒),功率（dBm）",
        "Elapsed Time (sec),Measured Power dBm",
        "# time_s,power_dbm",
        "Time,Power\n[s],[dBm]",
        "Model,X1\nFrequency (Hz),1880000000\nAperture (s),0.5\n\nTime (s),Ch1(dBm)",
    ],
)
def test_headings(tmp_path, judged, head):
    assert_clean(judged(write(tmp_path, head + "\n"), *LIMIT))


SPELLINGS = {
    "W": ("time_s,power_w", lambda i: f"{i / 2:+.8E},{WATTS[i]:+.10E}"),
    "mW": ("time_s,Power (mW)", lambda i: f"{i / 2},{WATTS[i] * 1e3}"),
    "µW": ("time_s,Power (µW)", lambda i: f"{i / 2},{WATTS[i] * 1e6}"),
    "units in cells": ("Time,Power", lambda i: f"{i / 2} s," + (f"{WATTS[i]} W" if i % 2 else f"{DBM[i]}dBm")),
    "units beside": ("time_s,Value,Unit", lambda i: f"{i / 2}," + (f"{WATTS[i]},W" if i % 2 else f"{DBM[i]},dBm")),
    "units by option": ("Time,Power", plain, "--unit", "dBm", "--time-unit", "s"),
    "no header": ("", plain, "--unit", "dBm", "--time-unit", "s"),
    "ms": ("Time (ms),power_dbm", lambda i: f"{i * 500},{DBM[i]}"),
    "ms with thousands": ("Time (ms),power_dbm", lambda i: f'"{i * 500:,}",{DBM[i]}'),
    "epoch": ("timestamp,power_dbm", lambda i: f"{1.77e9 + i / 2},{DBM[i]}"),
    "epoch in ms": ("timestamp,power_dbm", lambda i: f"{1770000000000 + i * 500},{DBM[i]}"),
    "date apart": ("Date;Time;P (dBm)", lambda i: f"{moment(i):%d.%m.%Y;%H:%M:%S,%f};{commas(DBM[i])}"),
    "date order": ("Time,P (dBm)", lambda i: f"{moment(i):%m/%d/%Y %H:%M:%S.%f},{DBM[i]}", "--date-order", "mdy"),
    "whole seconds": ("Time,P (dBm)", lambda i: f"{moment(i):%H:%M:%S},{DBM[i]}", "--interval", "0.5s"),
    "no time": ("Power (dBm)", lambda i: commas(DBM[i]), "--interval", "500ms"),
    "aligned": ("Time (s)   Power (dBm)", lambda i: f"{i / 2:8.2f}   {DBM[i]:8.2f}"),
    "three decimals": ("time_s\tpower_dbm", lambda i: f"{i / 2 + 1:.3f}\t{DBM[i]:.3f}"),
    "a mark for each column": ("time_s;power_dbm", lambda i: f"{i / 2};" + commas(f"{DBM[i]:.3f}")),
    "a mark that changes": ("time_s;power_dbm", lambda i: f"{i / 2};" + (commas(f"{DBM[i]:.3f}") if i else "23.0")),
    "other columns": (",time_s,requested_dbm,Temp (°C),power_dbm,Status", lambda i: f"{i},{i / 2},24,25,{DBM[i]},OK"),
    "by heading": ("time_s,A (dBm),B (dBm)", lambda i: f"{i / 2},0,{DBM[i]}", "--power-column", "b"),
    "by number": ("a_s,b_s,P (dBm)", lambda i: f"{i},{plain(i)}", "--time-column", "2"),
    "ports": (
        "time_s,a_w,b_w",
        lambda i: f"{i / 2},{WATTS[i] / 4},{WATTS[i] * 3 / 4}",
        *("--power-column", "a_w", "--power-column", "b_w"),
    ),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_units_times_and_columns(tmp_path, judged, name):
    head, row, *options = SPELLINGS[name]
    assert_clean(judged(write(tmp_path, head + "\n", row), *LIMIT, *options))


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S.%f+01:00",
        "%d.%m.%Y %H:%M:%S.%f",
        "%d-%b-%Y %H:%M:%S.%f",
        "%Y%m%d %H:%M:%S.%f",
        "%Y%m%d_%H%M%S.%f",
        "%a %b %d %H:%M:%S.%f %Y",
        "%H:%M:%S.%f",
        "[%H:%M:%S.%f]",
        "%I:%M:%S.%f %p",
        "%M:%S.%f",
    ],
)
def test_dates_and_times_across_midnight(tmp_path, judged, pattern):
    assert_clean(judged(write(tmp_path, "Time,P (dBm)\n", lambda i: f"{moment(i):{pattern}},{DBM[i]}"), *LIMIT))


def test_a_date_whose_order_changes_nothing_is_read(tmp_path, judged):
    path = write(tmp_path, "Time,P (dBm)\n", lambda i: f"01/02/2026 {moment(i + 999):%H:%M:%S.%f},{DBM[i]}")
    assert_clean(judged(path, *LIMIT))


@pytest.mark.slow
def test_a_workbook_with_dates_and_a_choice_of_sheet(tmp_path, judged, refused):
    book = openpyxl.Workbook()
    for sheet, gain_db in ((book.active, 3), (book.create_sheet("Run 2"), 0)):
        sheet.append(["Time", "Power (dBm)"])
        for index in range(COUNT):
            sheet.append([moment(index), DBM[index] + gain_db])
    book.save(path := tmp_path / "log.xlsx")
    assert "--sheet" in refused(path, *LIMIT)
    assert_clean(judged(path, *LIMIT, "--sheet", "Run 2"))


@pytest.mark.parametrize(
    ("tail", "warning"),
    [
        ("\nMean,19.2\nMax,23.06\nCount,900\n", "summary"),
        (",19.2\n", "summary"),
        ("\nMin,Max\n17,23\n", "summary"),
        ("450.0,2", "row 902, is cut short"),
        ("450.0,", "cut short"),
        ("45", "cut short"),
    ],
)
def test_what_follows_the_data_is_reported_and_not_used(tmp_path, judged, tail, warning):
    result = judged(write(tmp_path, tail=tail), *LIMIT)
    assert_clean(result)
    assert warning in result["warnings"][0]


def test_a_whole_last_line_needs_no_line_end(tmp_path, judged):
    path = write(tmp_path)
    path.write_text(path.read_text().rstrip())
    assert_clean(judged(path, *LIMIT))


def row_40(line):
    return lambda index: line if index == 38 else plain(index)


REFUSALS = {
    "no unit": ("time_s,Power\n", plain, "column 'Power' has no unit", "--unit"),
    "no time unit": ("Time,power_dbm\n", plain, "column 'Time' has no unit", "--time-unit"),
    "relative": ("time_s,Power (dB)\n", plain, "is in dB, not in W"),
    "no time": ("power_dbm\n", DBM.__getitem__, "no time column", "--interval"),
    "date": ("Time,P (dBm)\n", lambda i: f"{moment(i):%d/%m/%Y %X.%f},{DBM[i]}", "row 242", "day and", "--date-order"),
    "two powers": ("time_s,a_dbm,b_dbm\n", lambda i: plain(i) + ",3", "--power-column"),
    "thousands": ("time_ms;P (µW)\n", lambda i: f"{i * 500};{WATTS[i] * 1e3:.3f}", "'199.526'", "--decimal"),
    "bare commas": (HEADER, lambda i: commas(plain(i)), "decimal commas"),
    "backwards": (HEADER, row_40("3.0,20"), "row 40: time runs backwards"),
    "same time": (HEADER, row_40("18.5,20"), "row 40: the time is the same", "--interval"),
    "word": (HEADER, row_40("19.0,high"), "row 40, column 'power_dbm': 'high' is not a number"),
    "lost time": (HEADER, row_40(",23"), "row 40", "has no time"),
    "lost first time": (HEADER + "NaN,23\n", plain, "row 2", "has no time"),
    "implausible": (HEADER, row_40("19.0,230"), "row 40", "implausible"),
    "dBm called mW": ("time_s,power_mw\n", lambda i: f"{i},{DBM[i] - 30}", "below zero", "unit"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals_name_the_cause(tmp_path, refused, name):
    head, row, *words = REFUSALS[name]
    message = refused(write(tmp_path, head, row), *LIMIT)
    assert all(word in message for word in ["log.csv", *words]), message


def test_the_decimal_option_settles_thousands(tmp_path, judged):
    path = write(tmp_path, "time_ms;P (µW)\n", lambda i: f"{i * 500};90.000")
    assert judged(path, *LIMIT, "--decimal", "comma")["max_ratio"] == pytest.approx(0.9)
    assert judged(path, *LIMIT, "--decimal", "point")["max_ratio"] == pytest.approx(0.0009)


def test_a_wrong_interval_is_caught_by_the_files_own_times(tmp_path, refused):
    assert "the interval is wrong" in refused(write(tmp_path), *LIMIT, "--interval", "0.4s")


@pytest.mark.slow
def test_a_workbook_with_the_date_and_the_time_in_two_columns(tmp_path, judged):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Power (dBm)"])
    for index, level in enumerate(DBM):
        book.active.append([moment(index).date(), moment(index).time(), level])
    book.save(path := tmp_path / "log.xlsx")
    assert judged(path, *LIMIT)["max_ratio"] == RATIO
