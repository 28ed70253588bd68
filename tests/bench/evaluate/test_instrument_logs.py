"""Logs as instruments save them. Each holds 23 dBm for 160 s and then 17 dBm, in samples of 4 s."""

import csv
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench import dbm, evaluate
from tests.bench.evaluate.clean_log import LIMIT
from tests.bench.inputs.saving import Form, save

DBM = [23.0] * 40 + [17.0] * 60
RATIO = pytest.approx((160 * 10**2.3 + 200 * 10**1.7) / 36000)
HEADER = "Time (s),Power (dBm)\n"


def lines(form, first=0, last=100):
    """`t` is the time, and `x` the time since the first of these rows."""
    return "".join(
        form.format(t=4 * at, x=4 * (at - first), p=DBM[at], w=10 ** (DBM[at] / 10 - 3), **clock(4 * at)) + "\n"
        for at in range(first, last)
    )


def clock(time_s):
    return {
        "clock": f"10:{time_s // 60:02d}:{time_s % 60:02d}",
        "query": 41 + time_s * 3 % 5,
        "days": 46098.4 + time_s / 86400,
    }


def comma_trace(x="S", y="dBm", count=100):
    return f"Trace\nSwept SA\nNumber of Points,{count}\nRBW,8000000\nX Axis Units,{x}\nY Axis Units,{y}\nDATA\n"


def semicolon_trace(number=1):
    return f"Trace {number}:;;\nx-Unit;s;\ny-Unit;dBm;\nValues;100;\n"


def labview(x_columns, headings="Yes"):
    tags = f"Separator\tTab\nMulti_Headings\t{headings}\nX_Columns\t{x_columns}\n"
    return f"LabVIEW Measurement\t\n{tags}***End_of_Header***\t\n"


def segment(samples=50, x0=0, stamp_s=0, unit="dBm", interval=4, titles="X_Value\tPower"):
    tags = {"Channels": 1, "Samples": samples, "Date": "2026/03/17", "Time": clock(stamp_s)["clock"] + ".125"}
    tags |= {"Y_Unit_Label": unit, "X_Dimension": "Time", "X0": f"{x0:E}", "Delta_X": f"{interval:f}"}
    return (
        "\t\n"
        + "".join(f"{tag}\t{value}\t\n" for tag, value in tags.items())
        + f"***End_of_Header***\t\t\n{titles}\tComment\n"
    )


def two_segments(x_columns, form, **second):
    return labview(x_columns) + segment() + lines(form, 0, 50) + segment(**second) + lines(form, 50)


ANALYSER = "Type;SA;\nCenter Freq;1880000000.000000;Hz\nRef Level;30.000000;dBm\nSWT;396.000000;s\n"
LOGS = {
    "zero span with commas": comma_trace() + lines("{t},{p}"),
    "zero span in whole numbers": comma_trace() + lines("{t},{p:.0f}"),
    "zero span in ms and W": comma_trace("ms", "W") + lines("{t}000,{w}"),
    "zero span with semicolons": ANALYSER + semicolon_trace() + lines("{t};{p};") + "Trace 2:;;\nTrace Mode;BLANK;\n",
    "zero span with decimal commas": (ANALYSER + semicolon_trace() + lines("{t}.000;{p};")).replace(".", ","),
    "LabVIEW with no times": labview("No", "No") + segment(100, unit="Watts") + lines("\t{w}"),
    "LabVIEW with one header": labview("One", "No") + segment(1, interval=1) + lines("{t}\t{p}"),
    "LabVIEW whose times go on": two_segments("One", "{t}\t{p}", x0=200),
    "LabVIEW whose times and stamps go on": two_segments("One", "{t}\t{p}", x0=200, stamp_s=200),
    "LabVIEW whose times start again": two_segments("One", "{x}\t{p}", stamp_s=200),
    "LabVIEW segments with no times": two_segments("No", "\t{p}", x0=200),
    "LabVIEW with decimal commas": two_segments("No", "\t{p}", stamp_s=200).replace(".", ","),
    "LabVIEW with commas between": two_segments("No", "\t{p}", x0=200).replace("\t", ","),
    "LabVIEW with a time for each channel": labview("Multi")
    + segment(100, titles="X_Value\tPower\tX_Value\tHeat")
    + lines("{t}\t{p}\t{t}\t25"),
    "the length of each query": "Power (W),Count,TestTime (ms),System Up Time\n" + lines("{w},{t},{query},{clock}"),
    "a header repeated early": HEADER + lines("{t},{p}", 0, 3) + HEADER + lines("{t},{p}", 3),
}


def saved(folder, text):
    (folder / "log.txt").write_text(text, newline="\r\n")
    return folder / "log.txt"


@pytest.mark.parametrize("name", LOGS)
def test_each_layout_needs_no_option(tmp_path, judged, name):
    result = judged(saved(tmp_path, LOGS[name]), *LIMIT)
    assert (result["max_ratio"], result["read"]["rows_used"]) == (RATIO, 100)
    assert len(result["warnings"]) == 1, "only that the samples are 4 s apart"


@pytest.mark.parametrize(
    ("name", "delimiter"), [("zero span with commas", ","), ("LabVIEW segments with no times", "\t")]
)
def test_the_same_as_a_workbook(tmp_path, judged, name, delimiter):
    path = save(tmp_path, csv.reader(LOGS[name].splitlines(), delimiter=delimiter), Form(workbook=True))
    assert judged(path, *LIMIT)["max_ratio"] == RATIO


def test_serial_days_under_a_heading_of_seconds(tmp_path, judged, refused):
    path = saved(tmp_path, "Scan Time (Sec),101 (dBm)\n" + lines("{days},{p}"))
    assert judged(path, *LIMIT, "--time-unit", "d")["max_ratio"] == RATIO
    assert "--time-unit d" in judged(path, *LIMIT)["warnings"][0]
    assert "says that it is in s" in refused(saved(tmp_path, HEADER + lines("{t},{p}")), *LIMIT, "--time-unit", "d")


def test_a_pause_between_segments_is_a_gap(tmp_path, judged):
    result = judged(saved(tmp_path, two_segments("One", "{t}\t{p}", x0=200, stamp_s=260)), "--limit", "23dBm")
    assert result["verdict"] == "invalid"
    assert "Gaps cover 60 s of the log." in result["warnings"]


QUIET = "".join(f"{time_s},10\n" for time_s in range(-400, 0, 4))
TWO_TABLES = {
    "traces": ANALYSER + semicolon_trace() + QUIET.replace(",", ";") + semicolon_trace(2) + lines("{t};{p};"),
    "units": "Time (s),Power (mW)\n" + QUIET + HEADER + lines("{t},{p}"),
    "names": "Time (s),Sensor B (dBm)\n" + QUIET + HEADER + lines("{t},{p}"),
    "comments": "# Time (s),Power (mW)\n" + QUIET + "# " + HEADER + lines("{t},{p}"),
    "a short first one": "Time (s),Power (mW)\n-8,10\n-4,10\n" + HEADER + lines("{t},{p}"),
    "the same again": HEADER + lines("{t},10") + HEADER + lines("{t},{p}"),
    "segments": labview("One") + segment(unit="mW") + QUIET.replace(",", "\t") + segment() + lines("{t}\t{p}"),
}


@pytest.mark.parametrize("name", TWO_TABLES)
def test_two_tables_are_refused_with_the_options_that_pick_each(tmp_path, judged, refused, name):
    path = saved(tmp_path, TWO_TABLES[name])
    first, second = re.findall(r"(--last-row|--skip-rows) (\d+)", refused(path, *LIMIT))
    assert judged(path, *LIMIT, *first)["max_ratio"] in (None, pytest.approx(0.1))
    assert judged(path, *LIMIT, *second)["max_ratio"] == RATIO


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (comma_trace(count=101) + lines("{t},{p}"), "holds 100 samples, and its header states 101"),
        (comma_trace(x="Hz") + lines("{t},{p}"), "runs over frequency"),
        (comma_trace(y="dBuV") + lines("{t},{p}"), "the trace is in 'dBuV'"),
        ("Time (s),Power (dBm/Hz)\n" + lines("{t},{p}"), "is in dBm/Hz"),
        ("Time (10 ms),Power (dBm)\n" + lines("{t},{p}"), "10 ms"),
        ("Test (ms),Clock,Power (dBm)\n" + lines("{t},{clock},{p}"), "may be the time: give --time-column"),
        (labview("No", "No") + segment(1, interval=1) + lines("\t{p}"), "--interval"),
        (
            labview("No") + segment(51) + lines("\t{p}", 0, 50) + segment(x0=204) + lines("\t{p}", 50),
            "header states 51",
        ),
        (two_segments("One", "{x}\t{p}"), "time runs backwards"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals_name_the_cause(tmp_path, refused, text, cause):
    assert cause in refused(saved(tmp_path, text), *LIMIT)


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from([name for name in LOGS if "query" not in name]), st.integers(0, 89))
def test_raising_any_sample_of_the_worst_window_changes_the_result(tmp_path_factory, name, index):
    text = LOGS[name]
    level = list(re.finditer(r"(?<=[\t,;])(?:23|17|0(?=\.\d{9}))(?=(?:[.,]\d+)?(?:;?$|\t\d+\t25))", text, re.M))[index]
    path = saved(tmp_path_factory.getbasetemp(), f"{text[: level.start()]}{int(level[0]) + 1}{text[level.end() :]}")
    assert evaluate(path, limit=dbm(20)).max_ratio > RATIO.expected + 1e-4
