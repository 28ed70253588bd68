"""Every column of a log or a loss table is used, harmless, or a cause to refuse."""

import string
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tas_bench
from tas_bench._check.findings import Findings
from tas_bench._check.procedure import check_loss_files
from tas_bench._inputs.bench import load_bench
from tas_bench._inputs.loss import read_loss
from tas_bench._tables import source
from tas_bench._tables.cells import heading
from tas_bench._tables.vocabulary import Role, is_not_sent, role_of
from tests.bench.evaluate.field_log import DBM, HALF_DBM, LIMIT, RATIO, behind, log, loss_table

MAX = ("--max", "23.4dBm")
HEADER = "Time (s),Power (dBm)"


def small_chunks():
    return mock.patch.multiple(source, CHUNK_BYTES=1500, _TAIL_BYTES=100)


def with_column(folder, title, cell, levels=DBM):
    return log(folder, f"{HEADER},{title}", lambda i: f"{4 * i},{levels[i]},{cell(i)}")


def in_turn(folder, title, names):
    return log(folder, f"{HEADER},{title}", lambda i: f"{2 * i},{HALF_DBM[i // 2]},{names[i % len(names)]}", 260)


@pytest.mark.parametrize(
    ("title", "names"),
    [
        ("Carrier", ["PCC", "SCC"]),
        ("Tx chain", [0, 1]),
        ("Serial number", [102345, 102399]),
        ("_field", ["left", "right"]),
        ("Frequency (MHz)", [1880, 836.5]),
        ("Mode", ["PCC", "PCC", "SCC"]),
        ("Network", ["LTE", "NR"]),
        ("PCI", [101, 205]),
        ("Bandwidth (MHz)", [20, 100]),
        ("Record type", [0, 1]),
        ("Rx/Tx", ["one", "other"]),
        ("Quelle", ["oben", "oben", "unten", "unten"]),
    ],
)
def test_rows_that_take_turns_are_refused(tmp_path, refused, judged, title, names):
    path = in_turn(tmp_path, title, names)
    assert f"by column {title!r}, the rows take turns" in refused(path, *LIMIT)
    assert judged(path, *LIMIT, "--ignore-column", title)["read"]["ignored"] == [repr(title)]


def test_turns_that_begin_late_or_share_their_times_are_refused(tmp_path, refused):
    path = log(tmp_path, f"{HEADER},Carrier", lambda i: f"{i},17,{'SCC' if i > 2900 and i % 2 else 'PCC'}", 3000)
    with small_chunks():
        assert "take turns" in refused(path, *LIMIT)
    assert "take turns" in refused(log(tmp_path, f"{HEADER},Port", lambda i: f"{i // 2},17,{i % 2}"), *LIMIT)


def test_turns_that_are_not_quite_regular_are_refused(tmp_path, refused):
    path = with_column(tmp_path, "Quelle", lambda i: "ab"[(i + i // 9) % 2])
    assert "take turns" in refused(path, *LIMIT)


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        *((title, HALF_DBM.__getitem__) for title in ("NR", "MIMO 2", "Band 2", "Slot 2", "Power on ant 2")),
        ("Port 2", lambda i: round(10 ** (HALF_DBM[i] / 10), 2)),
        ("Port 2", lambda i: round(10 ** (HALF_DBM[i] / 10))),
        ("Zq", lambda i: round(10 ** (HALF_DBM[i] / 10), 2)),
        ("Aux", lambda i: 20 if DBM[i] > 21 else -99),
    ],
)
def test_cells_that_look_like_readings_outweigh_their_heading(tmp_path, refused, title, cell):
    assert f"{title!r} may be the power" in refused(with_column(tmp_path, title, cell, HALF_DBM), *LIMIT)


@pytest.mark.parametrize(
    "titles",
    ["Port 1 power (dBm),Port 2 power", "Tx power,MTPL (dBm)", "Tx power,Battery power (mW)", "Ant 1 (dBm),Ant 2"],
)
def test_a_unit_does_not_choose_between_two_powers(tmp_path, refused, titles):
    path = log(tmp_path, f"Time (s),{titles}", lambda i: f"{4 * i},{HALF_DBM[i]},{HALF_DBM[i]}")
    message = refused(path, *LIMIT)
    assert all(words in message for words in (*titles.split(","), "may be the power", "--power-column"))


def test_two_ports_that_are_named_add(tmp_path, judged):
    path = with_column(tmp_path, "Port 2 power", HALF_DBM.__getitem__, HALF_DBM)
    assert judged(path, *LIMIT, "--power-column", 2, "--power-column", 3, "--unit", "dBm")["max_ratio"] == RATIO


def test_a_port_that_starts_late_is_seen(tmp_path, refused):
    path = log(tmp_path, f"{HEADER},Aux", lambda i: f"{i},17.5,{-70.2 if i < 2900 else 19.5}", 3000)
    with small_chunks():
        assert "'Aux' may be the power" in refused(path, *LIMIT)


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [("Status", "OK", "Over range"), ("Remark", "", "Out\xa0of range"), ("Overload", 0, 1), ("Valid", "TRUE", "FALSE")],
)
def test_readings_that_are_marked_as_bad_are_gaps(tmp_path, judged, title, good, bad):
    path = with_column(tmp_path, title, lambda i: bad if DBM[i] > 21 else good, np.minimum(DBM, 21))
    with small_chunks():
        result = judged(path, *LIMIT, *MAX)
    assert (result["verdict"], result["worst_ratio"]) == ("invalid", RATIO)
    assert f"Column {title!r} marks 38 reading(s) as bad" in result["warnings"][0]


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("Status", 0, 4),
        ("Zustand", "OK", "zu hoch"),
        ("Q", "", "*"),
        ("Flag", "", "!"),
        ("Sample status", 0, 3),
        ("Sensor state", 0, 1),
        ("State", "OK", "HIGH"),
        ("Valid", "OK", "HIGH"),
    ],
)
def test_flags_whose_meaning_is_not_known_are_refused(tmp_path, refused, title, good, bad):
    message = refused(with_column(tmp_path, title, lambda i: bad if DBM[i] > 21 else good), *LIMIT)
    assert all(words in message for words in (title, f"'{bad}' in row 22", "--ignore-column"))


def test_a_drive_test_with_dozens_of_columns_needs_no_option(tmp_path, judged):
    random = np.random.default_rng(1)
    measured = (
        "RSRQ (dB),SINR,CQI,Temperature,Latitude,Longitude,Speed (km/h),Battery level,Power headroom,Path loss RL"
    )
    counted = "MCS,PCI,Cell ID,TAC,RB count,Rank,Timing advance,GPS fix,CA active,Power class,Satellites,UL throughput"
    columns = {title: random.uniform(5, 30, 130).round(2) for title in measured.split(",")}
    columns |= {title: random.integers(0, 29, 130) for title in counted.split(",")}
    columns |= {"RSRP (dBm)": [-95] * 130, "Subframe": np.arange(130) % 2, "No": range(130), "Status": ["OK"] * 130}
    columns |= {"Band": ["B2"] * 60 + ["B7"] * 70, "EARFCN": [18900] * 130, "Operator": ["Acme"] * 130}
    columns |= {"Modulation": random.choice(["QPSK", "16QAM"], 130), "Event": ["", "", "HO", "", "A3"] + [""] * 125}
    columns |= {"KPI 1": random.uniform(200, 900, 130), "KPI 2": random.uniform(-90, -60, 130), "KPI 3": [2] * 130}
    columns |= {"Network status": ["Idle"] * 9 + ["Connected"] * 121, "Bandwidth": [1.4] * 60 + [20] * 70}
    columns |= {"Vbatt": random.uniform(3.7, 4.2, 130), "NDI": random.integers(0, 2, 130), "Slot": np.arange(130) % 2}
    path = with_column(tmp_path, ",".join(columns), lambda i: ",".join(str(each[i]) for each in columns.values()))
    with small_chunks():
        result = judged(path, *LIMIT)
    assert (result["max_ratio"], result["read"]["ignored"]) == (RATIO, list(map(repr, columns)))
    assert all(title in result["notes"][0] for title in columns)


def is_called_harmless(title):
    return role_of(heading(title)) in (Role.UNRELATED, Role.COUNTER, Role.TUNING) or is_not_sent(heading(title))


def may_head_flags(title):
    """A change from 0 to 1 under 'Port' is a switch, and a mark under 'Note' is a note."""
    return role_of(heading(title)) not in (Role.SERIES, Role.SETTING, Role.NOTE)


WORDS = st.text(string.ascii_letters + "äé功", min_size=1, max_size=8) | st.sampled_from(
    ["Port", "Tx", "power", "loss", "Path", "2", "B", "Total", "Level", "flag", "Note", "Value", "Sensor", "Aux"]
)
TITLES = st.lists(WORDS, min_size=1, max_size=3).map(" ".join).filter(lambda title: not is_called_harmless(title))
NAMES = st.sampled_from([("PCC", "SCC"), (1, 2), (0, 1), ("north", "south"), ("A", "B"), (100123, 100456)])
FLAGS = st.sampled_from([("OK", "Over range"), (0, 1), ("", "X"), ("FALSE", "TRUE"), ("good", "limited"), (0, 8)])


def ratio_or_none(path):
    try:
        result = tas_bench.evaluate(path, limit=tas_bench.dbm(20), maximum=tas_bench.dbm(23.4))
    except tas_bench.InputError:
        return None
    return None if result.verdict == "invalid" else result.max_ratio


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True)
@given(TITLES, st.sampled_from(["", " (dBm)"]), NAMES, FLAGS)
def test_no_added_column_changes_a_log_in_silence(tmp_path_factory, title, unit, names, flags):
    folder = tmp_path_factory.getbasetemp()
    assert ratio_or_none(with_column(folder, title + unit, HALF_DBM.__getitem__, HALF_DBM)) in (None, RATIO)
    assert ratio_or_none(in_turn(folder, title, names)) in (None, RATIO)
    if may_head_flags(title):
        assert ratio_or_none(with_column(folder, title, lambda i: flags[DBM[i] > 21], np.minimum(DBM, 21))) is None


def loss_or_none(path):
    try:
        return read_loss(path).at_db(1880)
    except tas_bench.InputError:
        return None


def two_paths(folder, title, names):
    text = "{0},700,20.3\n{1},836,1.9\n{0},1750,21.4\n{1},1860,2.4\n{0},2000,21.4\n{1},2535,2.9\n".format(*names)
    (folder / "loss.csv").write_text(f"{title},Frequency (MHz),Loss (dB)\n{text}", "utf-8")
    return folder / "loss.csv"


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True)
@given(TITLES, st.sampled_from(["", " (dB)"]), NAMES, FLAGS)
def test_no_added_column_changes_a_loss_in_silence(tmp_path_factory, title, unit, names, flags):
    folder, header, right = tmp_path_factory.getbasetemp(), "Frequency (MHz),Loss (dB)", (None, pytest.approx(21.4))
    assert loss_or_none(loss_table(folder, f"{header},{title}{unit}", "{mhz},18.4,{db}")) in right
    assert loss_or_none(two_paths(folder, title, names)) in right
    rows = "700,20.3,{0}\n1800,15,{1}\n1950,21.4,{0}\n2700,22.2,{0}\n".format(*flags)
    (folder / "loss.csv").write_text(f"{header},{title}\n{rows}", "utf-8")
    assert not may_head_flags(title) or loss_or_none(folder / "loss.csv") is None


def test_a_unit_does_not_choose_between_losses(tmp_path, refused, judged):
    path = loss_table(tmp_path, "Frequency (MHz),Cable loss (dB),Attenuator loss,Total loss", "{mhz},18.4,3.0,{db}")
    assert "'Cable loss (dB)', 'Attenuator loss', 'Total loss': choose one" in refused(*behind(path))
    result = judged(*behind(path), "--loss-column", "Total loss")
    assert result["max_ratio"] == RATIO
    assert "not used: 'Cable loss (dB)', 'Attenuator loss'" in result["warnings"][0]
    assert "'IL' has no unit" in refused(*behind(loss_table(tmp_path, "Freq (MHz),IL,RL (dB)", "{mhz},{db},18")))


@pytest.mark.parametrize("title", ["Path", "Switch position"])
def test_one_of_two_paths_is_chosen(tmp_path, refused, judged, title):
    path = two_paths(tmp_path, title, ["Sensor", "Call box"])
    assert f"column {title!r} divides the rows between 'Sensor', 'Call box'" in refused(*behind(path))
    assert judged(*behind(path), "--loss-section", "sensor")["max_ratio"] == RATIO
    assert "no single section 'x'" in refused(*behind(path), "--loss-section", "x")


@pytest.mark.parametrize(("title", "names"), [("Band", ["LB", "MB"]), ("Path", "LH"), ("Index", "12"), ("Mode", "12")])
def test_two_curves_are_two_paths_under_any_heading(tmp_path, refused, judged, title, names):
    path = two_paths(tmp_path, title, names)
    assert f"column {title!r} divides the rows" in refused(*behind(path))
    assert judged(*behind(path), "--loss-section", names[0])["max_ratio"] == RATIO


def test_bands_that_overlap_on_one_curve_are_one_path(tmp_path):
    rows = "2,1850,21.3\n2,1910,21.5\n25,1860,21.4\n25,1900,21.4\n5,824,20.1\n5,849,20.2"
    (tmp_path / "loss.csv").write_text(f"Band,Frequency (MHz),Loss (dB)\n{rows}\n")
    assert loss_or_none(tmp_path / "loss.csv") == pytest.approx(21.4)


@pytest.mark.parametrize("titles", ["Cable loss (dB),S21", "Ripple (dB),S21", "Isolation (dB),Temp"])
def test_a_column_in_decibels_is_not_the_loss_for_that_alone(tmp_path, titles):
    assert loss_or_none(loss_table(tmp_path, f"Frequency (MHz),{titles}", "{mhz},1.8,-{db}")) is None


def test_labels_of_one_path_are_harmless_or_can_be_called_so(tmp_path):
    path = loss_table(tmp_path, "No,Band,Channel,Frequency (MHz),Loss (dB),Notes", "{n},B{n},18{mhz},{mhz},{db},n{n}")
    assert loss_or_none(path) == pytest.approx(21.4)
    loss_table(tmp_path, "Frequency (MHz),Loss (dB),Cable", "{mhz},{db},K{n}")
    port = 'meter = "m"\nbase_station_loss_db = 5\nmeter_loss_db = {{ file = "loss.csv"{} }}'
    bench = f'[instruments.m]\ndriver = "rs-nrp"\n[ports.A1]\n{port}\n'
    (tmp_path / "bench.toml").write_text(bench.format(""))
    with pytest.raises(tas_bench.InputError, match="ignore_columns = "):
        load_bench(tmp_path / "bench.toml")
    (tmp_path / "bench.toml").write_text(bench.format(', ignore_columns = ["Cable"]'))
    loaded, found = load_bench(tmp_path / "bench.toml"), []
    assert loaded.ports["A1"].meter_loss_db.at_db(1880) == pytest.approx(21.4)
    check_loss_files(loaded, Findings(found.append))
    assert "were not used: 'Cable'" in str(*found)
