"""Touchstone files, against scikit-rf as the independent reader and converter."""

import warnings
from itertools import permutations

import numpy as np
import pytest
import skrf

from tas_bench import InputError
from tas_bench._inputs.loss import read_loss

FREQUENCIES_MHZ = (700, 1880, 2700)
POINTS = "".join(f"{mhz} -30 0 -21.4 0 -50 0 -28 0\n" for mhz in FREQUENCIES_MHZ)


def scattering(ports):
    random = np.random.default_rng(ports)
    shape = (len(FREQUENCIES_MHZ), ports, ports)
    return random.uniform(0.02, 0.2, shape) * np.exp(2j * np.pi * random.random(shape))


def losses_db(path, text=None, **choices):
    if text:
        path.write_text(text)
    points = read_loss(path, **choices).points
    assert [mhz for mhz, _ in points] == pytest.approx(FREQUENCIES_MHZ)
    return [loss_db for _, loss_db in points]


def expected(matrices, row=1):
    return pytest.approx(-20 * np.log10(abs(matrices[:, row, 0])))


def lines(matrices):
    rows = zip(FREQUENCIES_MHZ, matrices.reshape(len(matrices), -1), strict=True)
    return "".join(f"{mhz} {' '.join(f'{each.real} {each.imag}' for each in row)}\n" for mhz, row in rows)


def version_2(options, ports, *keywords, data):
    head = ["[Version] 2.0", f"# {options}", f"[Number of Ports] {ports}", "[Number of Frequencies] 3", *keywords]
    return "\n".join([*head, "[Network Data]", data + "[End]\n"])


@pytest.mark.parametrize("form", ["db", "ma", "ri"])
@pytest.mark.parametrize(("ports", "unit"), [(2, "hz"), (3, "ghz"), (5, "khz")])
def test_what_scikit_rf_writes_is_read(tmp_path, form, ports, unit):
    network = skrf.Network(frequency=skrf.Frequency.from_f(FREQUENCIES_MHZ, unit="mhz"), s=scattering(ports))
    network.frequency.unit = unit
    with warnings.catch_warnings(action="ignore"):
        network.write_touchstone("a", dir=tmp_path, form=form)
    assert losses_db(tmp_path / f"a.s{ports}p", column=f"S{ports}1") == expected(network.s, ports - 1)


@pytest.mark.parametrize("kind", "zyhg")
def test_other_parameters_are_converted(tmp_path, kind):
    def converted(resistances):
        if kind == "g":
            return np.linalg.inv(skrf.network.s2h(matrices, resistances))
        return getattr(skrf.network, f"s2{kind}")(matrices, resistances)

    matrices = scattering(2)
    normalised = lines(converted(1).transpose(0, 2, 1))
    assert losses_db(tmp_path / "a.s2p", f"# MHz {kind} RI R 75\n{normalised}") == expected(matrices)
    keywords = ("[Two-Port Data Order] 12_21", "[Reference] 50", "75")
    text = version_2(f"MHz {kind} RI", 2, *keywords, data=lines(converted(np.array([[50, 75]] * 3))))
    assert losses_db(tmp_path / "a.ts", text) == expected(matrices)


@pytest.mark.parametrize("order", ["12_21", "21_12"])
@pytest.mark.parametrize(("half", "indices"), [("Upper", np.triu_indices), ("Lower", np.tril_indices)])
@pytest.mark.parametrize("ports", [2, 4])
def test_half_a_matrix_gives_the_whole(tmp_path, order, half, indices, ports):
    matrices = scattering(ports) + scattering(ports).transpose(0, 2, 1)
    keywords = (f"[Two-Port Data Order] {order}", f"[Matrix Format] {half}")
    text = version_2("MHz S RI", ports, *keywords, data=lines(matrices[:, *indices(ports)]))
    assert losses_db(tmp_path / "a.ts", text, column=f"S{ports}1") == expected(matrices, ports - 1)


@pytest.mark.parametrize("words", [*permutations(["MHz", "S", "DB", "R 50"]), ["mhz", "db"]], ids=" ".join)
def test_the_options_stand_in_any_order(tmp_path, words):
    assert losses_db(tmp_path / "a.s2p", f"#{' '.join(words)}\n{POINTS}") == pytest.approx([21.4] * 3)


def test_options_that_are_left_out_are_gigahertz_and_magnitudes(tmp_path):
    points = "".join(f"{mhz / 1000} 0 0 0.1 45 0.5 0 0 0\n" for mhz in FREQUENCIES_MHZ)
    assert losses_db(tmp_path / "a.s2p", f"#\n{points}") == pytest.approx([20] * 3)


def test_information_and_noise_are_passed_over(tmp_path):
    keywords = ("[Two-Port Data Order] 21_12", "[Begin Information]", "[Maker] x", "# 1 2", "[End Information]")
    text = version_2("MHz S DB", 2, *keywords, data=f"{POINTS}[Noise Data]\n700 1 0.3 40 10\n")
    assert losses_db(tmp_path / "a.ts", text) == pytest.approx([21.4] * 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (version_2("MHz S DB", 2, data=POINTS), "needs [Two-Port Data Order]"),
        (version_2("MHz S DB", 2, "[Mixed-Mode Order] D1,2 C1,2", data=POINTS), "row 5: '[mixed-mode"),
        (version_2("MHz S DB", 2, "[Begin Information]", data=POINTS), "has no [End Information]"),
        (version_2("MHz S DB", 2, data=POINTS) + POINTS, "after the end"),
        (version_2("MHz GHz S DB", 2, data=POINTS), "'ghz' does not fit"),
        (version_2("MHz S dBm", 2, data=POINTS), "'dbm' does not fit"),
        (version_2(f"MHz S DB R {'9' * 400}(", 2, data=POINTS), "row 2: '999"),
        (f"# MHz S DB\n{POINTS}", "[Number of Ports]"),
    ],
    ids=range(8),
)
def test_what_the_format_does_not_settle_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError) as error:
        losses_db(tmp_path / "a.ts", text)
    assert cause in str(error.value)
