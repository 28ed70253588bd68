"""Analysers' files, spellings of the time and headers of two rows, as they are found in the field."""

from datetime import datetime, timedelta
from unittest import mock

import pytest

from tas_bench._tables import source
from tests.bench.evaluate.field_log import CURVE, DBM, HALF_DBM, LIMIT, RATIO, behind, log, loss_table

COMMENTS = "! FILETYPE CSV\n! VERSION 1.0,1\n! DATA Freq,{}\n! FREQ UNIT {}\n! DATA UNIT dB\nBEGIN"
TRACES = "Analyser\n!4/21/2026 9:56\n!PARAMETER:,{}\nPNT,"
LOSSES = {
    "units in comments": (COMMENTS.format("S21", "Hz"), "{mhz}000000,-{db}", "END\n"),
    "units in comments, two traces": (COMMENTS.format("S11,S21", "MHz"), "{mhz},-31,-{db}", "END\n"),
    "units in comments, no BEGIN": (COMMENTS.format("S21", "GHz").removesuffix("\nBEGIN"), "{ghz},-{db}"),
    "units in comments over a header": ("# FREQ UNIT MHz\n# DATA UNIT dB\nFreq,S21", "{mhz},-{db}"),
    "two columns of zeros": ("Frequency (MHz),S21 (dB)", "{mhz},-{db},0,0"),
    "traces 2 and 4": (
        TRACES.format("S11,,S21") + "FREQ2.GHZ,LOGMAG2,FREQ4.GHZ,LOGMAG4",
        "{n},{ghz},-3,{ghz},-{db}",
    ),
    "real and imaginary parts": (TRACES.format("S21") + "FREQ1.GHZ,REAL1,IMAG1", "{n},{ghz},0,0.08511380"),
    "a column of zeros": ("! Analyser, 0001\n! Stimulus(Hz), S21 [dB]", "{mhz}E+06, -{db}, 0.00000000E+00"),
    "zeros after each trace": ("! Stimulus(Hz), S11 [dB], S21 [dB]", "{mhz}E+06, -31, 0.0E+00, -{db}, 0.0E+00"),
    "a frequency for each trace": (
        TRACES.format("S11,,S21") + "FREQ1.GHZ,LOGMAG1,FREQ2.GHZ,LOGMAG2",
        "{n},0.{n},-31.0,{ghz},-{db}",
    ),
    "traces with phases": (
        TRACES.format("S21,,,S22") + "FREQ1.MHZ,LOGMAG1,PHASE1.DEG,FREQ2.MHZ,LOGMAG2,PHASE2.DEG",
        "{n},{mhz},-{db},12.5,{mhz},-31.0,40.5",
    ),
    "a header of two rows": ("Frequency (MHz),Loss (dB)\n,Sensor path", "{mhz},{db}"),
}


@pytest.mark.parametrize("name", LOSSES)
def test_an_analysers_table_gives_its_loss(tmp_path, judged, name):
    assert judged(*behind(loss_table(tmp_path, *LOSSES[name])))["max_ratio"] == RATIO


@pytest.mark.parametrize(
    ("name", "head", "point"),
    [
        ("a.s2p", "# MHz DB S R 50", "-30 0 -{0} 0 -{0} 0 -28 0"),
        ("a.s2p", "# MHz S DB R (50+0j)", "-30 0 -{0} 0 -{0} 0 -28 0"),
        ("a.ts", "[Begin Information]\n[End Information]", "-30 0 -{0} 0 -{0} 0 -28 0"),
        ("a.ts", "[Matrix Format] Upper", "-30 0 -{0} 0 -28 0"),
    ],
)
def test_a_touchstone_file_gives_its_loss(tmp_path, judged, name, head, point):
    if name == "a.ts":
        head = f"[Version] 2.0\n# MHz S DB\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n{head}\n[Network Data]"
    (tmp_path / name).write_text("\n".join([head, *(f"{mhz} {point.format(db)}" for mhz, db in CURVE)]))
    assert judged(*behind(tmp_path / name))["max_ratio"] == RATIO


def test_two_frequencies_for_one_loss_are_refused(tmp_path, refused):
    path = loss_table(tmp_path, "UL (MHz),Channel,DL (MHz),Loss (dB)", "{mhz},{n},9{mhz},{db}")
    assert "exactly one column of frequency" in refused(*behind(path))


def test_a_column_with_no_heading_must_stay_zero(tmp_path, refused):
    path = log(tmp_path, "Time (s),Power (dBm)", lambda i: f"{i},17,{5 * (i == 2900)}", 3000)
    assert "column 3 has no heading" in refused(path, *LIMIT)


def moment(index, start="2026-04-21 09:56"):
    return datetime.fromisoformat(start) + timedelta(seconds=4 * index)


STAMPS = [
    *("{0:%Y-%m-%d %H:%M:%S} (CEST)", "{0:%Y-%m-%d %H:%M:%S} Europe/Rome", "{0:%d_%m_%Y_%H_%M_%S}", "{0:%H-%M-%S}"),
    *("{0:%d-%b-%y %I.%M.%S.%f %p}", "{0:%Y.%m.%d.%H.%M.%S}", "{0:%H.%M.%S.%f}", "{0:%Hh%Mm%Ss}"),
    "{0.year}.{0.month}.{0.day}_{0.hour}.{0.minute}.{0.second}",
    *("{0:%Y-%m-%d %H:%M:%S} CEST", "{0:%m/%d/%Y %I:%M:%S %p} PDT", "{0:%a %b %d %H:%M:%S} JST {0:%Y}"),
    *("{0:%Y-%m-%d %H:%M:%S} GMT+2", "{0:%Y-%m-%d %H:%M:%S} +0200 CEST", "{0:%Y-%m-%dT%H:%M:%S}+02:00[Europe/Rome]"),
    *("{0:%Y.%m.%d_%H.%M.%S}", "{0:%Y_%m_%d_%H_%M_%S}", "{0:%d.%m.%Y %H.%M.%S}", "{0:%Y-%m-%d %H.%M.%S.%f}"),
    *("{0.hour}:{0.minute}:{0.second}", "{0.year}/{0.month}/{0.day} {0.hour}:{0.minute}:{0.second}.5", "{0:%H.%M.%S}"),
]


@pytest.mark.parametrize("chunk_bytes", [900, 1 << 20])
@pytest.mark.parametrize("stamp", STAMPS)
def test_each_spelling_of_the_time(tmp_path, judged, stamp, chunk_bytes):
    path = log(tmp_path, "Time,Power (dBm)", lambda i: f"{stamp.format(moment(i))},{DBM[i]}")
    with mock.patch.multiple(source, CHUNK_BYTES=chunk_bytes, _TAIL_BYTES=100):
        result = judged(path, *LIMIT)
    assert (result["max_ratio"], result["read"]["duration_s"]) == (RATIO, 520)


@pytest.mark.parametrize("piece_bytes", [1, 700, 1 << 17])
def test_text_with_comments_and_empty_rows_is_read_alike_in_pieces_of_any_size(tmp_path, judged, piece_bytes):
    extras = {10: "\n# a remark", 30: "\n" * 5000}
    path = log(tmp_path, "Time,Power (dBm)", lambda i: f"{moment(i)},{DBM[i]}{extras.get(i, '')}")
    with mock.patch.multiple(source, _PIECE_BYTES=piece_bytes, _TAIL_BYTES=100):
        result = judged(path, *LIMIT)
    assert (result["max_ratio"], result["read"]["skipped"]) == (RATIO, {"comment": 1, "empty": 5000})


def over_a_clock_change(folder, hours, zones=("", "")):
    def row(index):
        later = index >= 45
        return f"{moment(index, '2026-03-08 01:57') + timedelta(hours=hours * later)}{zones[later]},{DBM[index]}"

    return log(folder, "Time,Power (dBm)", row)


def test_a_change_of_the_clock_is_named_with_the_way_to_go_on(tmp_path, judged, refused):
    advice = "may have changed for daylight saving. If no row is missing, give --time-column none --interval 4s"
    assert advice in refused(over_a_clock_change(tmp_path, -1), *LIMIT)
    result = judged(path := over_a_clock_change(tmp_path, 1), *LIMIT, "--max", "23.4dBm")
    assert (result["verdict"], advice in result["warnings"][0]) == ("invalid", True)
    assert advice in refused(path, *LIMIT, "--interval", "4s")
    assert judged(path, *LIMIT, "--time-column", "none", "--interval", "4s")["max_ratio"] == RATIO


@pytest.mark.parametrize(
    ("hours", "zones"),
    [
        (1, (" EST", " EDT")),
        (-1, (" CEST", " CET")),
        (1, (" GMT", " BST")),
        (1, (" Pacific Standard Time", " Pacific Daylight Time")),
    ],
)
def test_the_name_of_the_zone_explains_a_change_of_the_clock(tmp_path, judged, hours, zones):
    assert judged(over_a_clock_change(tmp_path, hours, zones), *LIMIT)["max_ratio"] == RATIO


@pytest.mark.parametrize(("count", "zeros"), [(130, 32), (130, 4096), (120_000, 100_000)])
def test_nul_bytes_are_named_with_their_row(tmp_path, refused, count, zeros):
    path = log(tmp_path, "Time (s),Power (dBm)", lambda i: "\0" * zeros * (i == count - 30) + f"{i},17.5", count)
    assert f"row {count - 28} holds NUL bytes" in refused(path, *LIMIT)


@pytest.mark.parametrize(
    "header",
    [
        "Time (s),Power (dBm),\n,Port 1,Port 2",
        "Time (s),Power (dBm),Power (dBm)\n,A,B",
        ",Power (dBm),\nTime (s),Port 1,Port 2",
        "Time,Power,\n(s),Port 1 (dBm),Port 2 (dBm)",
        "Time,Power,\n,Port 1,Port 2\ns,dBm,dBm",
        "Time (s),Power (dBm),\nElapsed,Port 1,Port 2",
        "Bench 2\nTime (s),Power (dBm),\n,1,2",
    ],
)
def test_a_header_of_two_rows(tmp_path, judged, refused, header):
    path = log(tmp_path, header, lambda i: f"{4 * i},{HALF_DBM[i]},{HALF_DBM[i]}")
    assert "may be the power" in refused(path, *LIMIT)
    assert judged(path, *LIMIT, "--power-column", 2, "--power-column", 3)["max_ratio"] == RATIO


def test_a_long_run_of_empty_rows_is_counted(tmp_path, judged):
    path = log(tmp_path, "Time (s),Power (dBm)", lambda i: ",\n" * 900_000 * (i == 100) + f"{4 * i},{DBM[i]}")
    with mock.patch.object(source, "CHUNK_BYTES", 20_000):
        result = judged(path, *LIMIT)
    assert (result["max_ratio"], result["read"]["skipped"]) == (RATIO, {"empty": 900_000})


def test_a_log_under_many_empty_rows_is_not_called_empty(tmp_path, refused, judged):
    path = log(tmp_path, "\n" * 5000 + "Time (s),Power (dBm)", lambda i: f"{4 * i},{DBM[i]}")
    assert "no rows of numbers in its first 2,100 rows" in refused(path, *LIMIT)
    assert judged(path, *LIMIT, "--skip-rows", 5000)["max_ratio"] == RATIO
