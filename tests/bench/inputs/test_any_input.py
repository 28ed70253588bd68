"""No file ends in anything but a result or an InputError, and the stated limits hold."""

import contextlib
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench import InputError, dbm
from tas_bench._evaluate import LogOptions, evaluate
from tas_bench._inputs.bench import load_bench
from tas_bench._inputs.device import load_device
from tas_bench._inputs.loss import read_loss
from tas_bench._inputs.series import read_series
from tas_bench._tables import limits
from tests.bench.inputs.saving import Form, save
from tests.campaign import EXAMPLES


def read_log(path):
    return evaluate(path, LogOptions(limit=dbm(20), window_s=1))


TABLE = b"".join((EXAMPLES / "module.csv").read_bytes().splitlines(keepends=True)[::5])
LOG = b"time_s,power_dbm\n0,20.5\n0.5,21.5\n1,22.5\n1.5,20.5\n"
EXPORT = b"time_s,power_w,limit_w,p_max_w,duration_s,missing\n0,0.1,0.1,0.2,1,0\n1,nan,0.1,0.2,1,1\n2,0.1,0.1,0.2,1,0\n"
SAMPLES = {
    "table.csv": (load_device, TABLE),
    "device.toml": (load_device, b'table = "t.csv"\n[states.body]\ntrigger = "x"\n[[pins]]\nkind = "drop"\n'),
    "bench.toml": (load_bench, b'[instruments.m]\ndriver = "x"\n[ports.A1]\nmeter = "m"\nmeter_loss_db = "l.csv"\n'),
    "log.csv": (read_log, LOG),
    "dated.csv": (read_log, b"Date;Time;P (mW)\n4.3.2026;23:59:59,5;1,5\n5.3.2026;00:00:00,0;2\n5.3.2026;0:00:01;3\n"),
    "spaced.txt": (read_log, b"# Time  Power\n2026-03-04 10:00:00  1.5 mW\n2026-03-04 10:00:01  2.5 mW\n"),
    "export.csv": (evaluate, EXPORT),
    "sar.csv": (read_series, b"Time (ms)\tSAR (W/kg)\n0\t1.25\n500\t1.5\n"),
    "loss.csv": (read_loss, b"f (MHz),loss (dB)\n700,10.5\n900,11.5\n"),
    "loss.s2p": (read_loss, b"# MHz S DB R 50\n700 -30 0 -10 0 -10 0 -30 0\n"),
}
PIECES = st.binary(max_size=3) | st.sampled_from(
    [*'\n\r,;\t "#.:-0[(%/', "", "\n\n", "1e308", "e29", "e-320", "9" * 400, "nan", "²", "٣", "\ufeff", "Mean", " W"]
).map(str.encode)
EDITS = st.lists(st.tuples(st.integers(0, 999), st.integers(0, 12), PIECES), min_size=1, max_size=4)


def edited(data, edits):
    for place, length, piece in edits:
        start = place % (len(data) + 1)
        data = data[:start] + piece + data[start + length :]
    return data


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=150, deadline=None, derandomize=True)
@given(edits=EDITS)
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, name, edits):
    read, data = SAMPLES[name]
    (path := tmp_path_factory.getbasetemp() / name).write_bytes(edited(data, edits))
    with contextlib.suppress(InputError):
        assert read(path) is not None


@pytest.mark.parametrize("name", ["table.csv", "device.toml", "log.csv", "sar.csv", "loss.csv", "loss.s2p"])
@pytest.mark.parametrize(
    "data", [b"", b"\n\n", b"\xff\xfe", bytes(range(256)) * 9, bytes(99), b"PK\x03\x04x", b"\xd0\xcf\x11\xe0", None]
)
def test_an_empty_or_binary_file_or_a_folder_is_refused_by_name(tmp_path, name, data):
    path = tmp_path / name
    path.mkdir() if data is None else path.write_bytes(data)
    with pytest.raises(InputError, match=name):
        SAMPLES[name][0](path)


@pytest.mark.parametrize(("read", "start"), [(load_device, TABLE), (read_log, LOG)])
@pytest.mark.parametrize(
    ("line", "cause"),
    [(b"2," + b"1" * 70_000, "65,536 characters"), (b"2" * 3_000_000, "65,536"), (b"2," * 1001, "1,000 columns")],
    ids=["long", "endless", "wide"],
)
def test_limits_on_a_line(tmp_path, read, start, line, cause):
    (tmp_path / "a.csv").write_bytes(start + line + b"\n")
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize(("name", "most_bytes"), [("a.csv", limits.TABLE_BYTES), ("a.toml", limits.TOML_BYTES)])
def test_limits_on_a_files_size(tmp_path, name, most_bytes):
    with (tmp_path / name).open("wb") as file:
        file.truncate(most_bytes + 1)
    with pytest.raises(InputError, match=f"larger than {most_bytes // 10**6} MB"):
        load_device(tmp_path / name)


@pytest.mark.slow
def test_the_limit_on_a_tables_rows(tmp_path):
    (tmp_path / "a.csv").write_bytes(TABLE + b"x\n" * limits.TABLE_ROWS)
    with pytest.raises(InputError, match="at most 100,000 rows"):
        load_device(tmp_path / "a.csv")


def test_the_limit_on_an_unpacked_workbook(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_TABLE_BYTES", limits.MEGABYTE)
    path = save(tmp_path, [["a"]], Form(workbook=True))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/padding.xml", bytes(limits.MEGABYTE))
    with pytest.raises(InputError, match="unpacked, is larger than 1 MB"):
        load_device(path)


@pytest.mark.parametrize("line", ["{}=1", "[{}]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"a"'])
def test_the_limit_on_a_dotted_key(tmp_path, line, part):
    (tmp_path / "a.toml").write_text("\n" + line.format(" .".join([part] * 50_000)))
    with pytest.raises(InputError, match="line 2: a key may have at most 20 parts"):
        load_device(tmp_path / "a.toml")


@pytest.mark.parametrize("name", ["table.csv", "loss.csv", "loss.s2p"])
def test_empty_lines_are_free_at_the_end_and_limited_elsewhere(tmp_path, name):
    read, data = SAMPLES[name]
    (tmp_path / name).write_bytes(data + b"\n" * 2 * limits.TABLE_LINES)
    assert read(tmp_path / name)
    (tmp_path / name).write_bytes(data + b"\n" * limits.TABLE_LINES + b"x")
    with pytest.raises(InputError, match="at most 500,000 lines"):
        read(tmp_path / name)
