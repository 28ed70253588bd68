"""Loss files as network analysers save them. All figures are invented."""

import cmath

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench import InputError
from tas_bench._inputs.bench import load_bench
from tas_bench._inputs.loss import read_loss

OPTIONS = "! a coupler\n# MHz S DB R 50\n"
CURVE = ((700, 21.3), (1400, 21.6), (1880, 21.9), (2700, 22.2))
SEGMENTS = ((824, 20.4), (849, 20.4), (2500, 20.8), (2570, 20.8), (1850, 21.8), (1880, 21.9), (1910, 22.0))
OTHER = ((740, 18.2), (880, 18.3), (1960, 18.9), (2655, 19.2))
HEADER = "Frequency (MHz),Loss (dB)\n"


def sweep(points, between=" "):
    return "".join(f"{mhz} -31 0 {-db} 15{between}-50 15 -29 0\n" for mhz, db in points)


def rows(points, form="{mhz},{db}"):
    parts = ((mhz, db, cmath.rect(10 ** (-db / 20), 0.9)) for mhz, db in points)
    return "".join(form.format(mhz=mhz, db=db, s=s, size=abs(s)) + "\n" for mhz, db, s in parts)


def loss(folder, name, text, **choices):
    (folder / name).write_text(text)
    return read_loss(folder / name, **choices)


VERSION_2 = "[Version] 2.0\n# MHz S DB R 50\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n"
VERSION_2 += "[Number of Frequencies] 7\n[Reference] 50\n50\n[Network Data]\n"
READ = {
    "segments.s2p": OPTIONS + sweep(SEGMENTS),
    "wrapped.s2p": OPTIONS + sweep(SEGMENTS, "\n"),
    "falling.s2p": OPTIONS + sweep(reversed(CURVE)),
    "noise.s2p": OPTIONS + sweep(CURVE) + "700 1.2 0.3 40 0.2\n1880 1.3 0.3 50 0.2\n",
    "version-2.ts": VERSION_2 + sweep(SEGMENTS) + "[End]\n",
    "low-end.s2p": OPTIONS + sweep([(0.1, 97.5), (0.3, -0.07), *CURVE]),
    "edge-twice.s2p": OPTIONS + sweep([*CURVE[:3], (1880, 21.89), CURVE[3]]),
    "all.csv": "!CSV\n\nBEGIN CH1_DATA\nFreq(Hz),S11(DB),S11(DEG),S12(DB),S21(DB),S21(DEG),S22(DB)\n"
    + rows(CURVE, "{mhz}000000,-31,4,-50,-{db},12,-29")
    + "END\n",
    "parts.csv": "# Version 1\n#\nfreq[Hz];re:Trc1_S11;im:Trc1_S11;re:Trc2_S21;im:Trc2_S21;\n"
    + rows(CURVE, "{mhz}E6;0.01;0.02;{s.real};{s.imag};"),
    "real-imag.csv": "Freq(MHz),S21(REAL),S21(IMAG)\n" + rows(CURVE, "{mhz},{s.real},{s.imag}"),
    "magnitude.csv": "freq[MHz];mag:Trc1_S21;ang:Trc1_S21\n" + rows(CURVE, "{mhz};{size};52"),
    "pages.csv": HEADER + rows(CURVE[:1]) + HEADER + rows([*CURVE[1:], *((mhz, 23) for mhz in range(3000, 3006))]),
    "by-band.csv": HEADER + rows([(900, 21.4), (2700, 23), (700, 21.3), (1880, 21.9)]),
    "a-2-m-cable.csv": "Frequency (MHz),Loss of 2 m cable (dB)\n" + rows(CURVE),
}


@pytest.mark.parametrize("name", READ)
def test_each_layout_gives_the_loss(tmp_path, name):
    assert loss(tmp_path, name, READ[name]).at_db(1880) == pytest.approx(21.9)


SECTIONS = f"[Header]\nVersion,1.0\n\n[Tx]\n{HEADER}{rows(OTHER)}\n[Rx]\n{HEADER}{rows(CURVE)}"
COUPLER = "Freq (MHz),S21 (dB),S31 (dB)\n" + rows(CURVE, "{mhz},-0.4,-{db}")
THREE_PORTS = OPTIONS + rows(CURVE, "{mhz} -30 0 -1 0 -50 0\n-1 0 -30 0 -40 0\n-{db} 0 -40 0 -30 0")
UNITS = "Frequency,Loss\n{},dB\n"
REFUSED = {
    "sections.cbl": (SECTIONS, "row 12 is a second header [Rx]"),
    "untitled.csv": (HEADER + rows(OTHER) + HEADER + rows(CURVE), "row 6 is a second header"),
    "titles.csv": (f"{HEADER}[Tx]\n{rows(OTHER)}[Rx]\n{rows(CURVE)}", "row 7 [Rx] begins a second section"),
    "units.csv": (UNITS.format("GHz") + "0.7,21\n" + UNITS.format("MHz") + rows(CURVE), "row 4 is a second header"),
    "overlap.csv": (HEADER + rows(OTHER) + rows(CURVE), "two sweeps that overlap and disagree"),
    "joined.s2p": (OPTIONS + sweep(OTHER) + OPTIONS + sweep(CURVE), "row 8: a second header"),
    "short-line.s2p": (OPTIONS + sweep(CURVE).replace("-21.6 15", "-21.6"), "row 4: each frequency needs 9"),
    "miscounted.ts": (VERSION_2 + sweep(CURVE), "states 7 frequencies, and holds 4"),
    "needed.s2p": (
        OPTIONS + sweep([*CURVE[:2], (1850, 95), CURVE[3]]),
        "at 1880 MHz: row 5: the loss is missing or above",
    ),
    "coupler.csv": (COUPLER, "--loss-column"),
    "coupler.s3p": (THREE_PORTS, "--loss-column"),
    **{
        f"{index}.csv": (f"Frequency (MHz),{title}\n{rows(CURVE)}", "not in dB")
        for index, title in enumerate(
            [
                "Attenuation (dB/100m)",
                "Loss [dB/ft]",
                "Loss dB per 100 m",
                "loss_db_per_m",
                "Loss (dB)/m",
                "Loss (0.1 dB)",
            ]
        )
    },
    "per-metre.csv": (f"Frequency (MHz),Loss per metre (dB)\n{rows(CURVE)}", "per metre"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_could_give_a_wrong_loss_is_refused(tmp_path, name):
    text, cause = REFUSED[name]
    with pytest.raises(InputError) as error:
        loss(tmp_path, name, text).at_db(1880)
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("name", "choice", "loss_db"),
    [
        ("sections.cbl", 'section = "Rx"', 21.9),
        ("sections.cbl", 'section = "tx"', 18.3 + 0.6 * 1000 / 1080),
        ("untitled.csv", "section = 2", 21.9),
        ("titles.csv", 'section = "Rx"', 21.9),
        ("coupler.csv", 'column = "S31"', 21.9),
        ("coupler.s3p", 'column = "S31"', 21.9),
    ],
)
def test_the_bench_file_chooses_a_curve(tmp_path, name, choice, loss_db):
    (tmp_path / name).write_text(REFUSED[name][0])
    port = f'meter = "m"\nbase_station_loss_db = 5\nmeter_loss_db = {{ file = "{name}", {choice} }}'
    (tmp_path / "bench.toml").write_text(f'[instruments.m]\ndriver = "rs-nrp"\n[ports.A1]\n{port}\n')
    assert load_bench(tmp_path / "bench.toml").ports["A1"].meter_loss_db.at_db(1880) == pytest.approx(loss_db)


@pytest.mark.slow
@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    st.permutations(SEGMENTS), st.booleans(), st.integers(0, 6), st.sampled_from([(7, 0), (0, 0.3), (0, -4), (0, 80)])
)
def test_changing_any_number_changes_the_loss_or_is_refused(tmp_path_factory, points, touchstone, index, change):
    def at_that_frequency(points):
        name, text = ("a.s2p", OPTIONS + sweep(points)) if touchstone else ("a.csv", HEADER + rows(points))
        try:
            return loss(tmp_path_factory.getbasetemp(), name, text).at_db(mhz + change[0])
        except InputError:
            return None

    mhz, db = points[index]
    changed = [*points[:index], (mhz + change[0], db + change[1]), *points[index + 1 :]]
    assert at_that_frequency(changed) in (None, pytest.approx(db + change[1]))
    assert change[0] or at_that_frequency(points) in (None, pytest.approx(db))
