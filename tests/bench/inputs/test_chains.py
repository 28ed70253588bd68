"""MIMO rows of a device table, and groups of radios."""

import pytest

import tas_bench

HEADER = "name,technology,band,modulation,antenna,state,"
HEADER += "p_max_nom_dbm,p_limit_nom_dbm,tolerance_db,ps_sar_w_per_kg,sar_mass_g,duty_cycle"


def device(folder, *antennas, radio="LTE,2,QPSK", more=""):
    rows = (f'r{number},{radio},"{antenna}",body,23,20,1,1.0,1,1' for number, antenna in enumerate(antennas))
    (folder / "d.csv").write_text("\n".join([HEADER, *rows]))
    (folder / "d.toml").write_text(f'table = "d.csv"\n[tas]\nradios = ["cellular", "wifi"]\n{more}')
    return tas_bench.load_device(folder / "d.toml")


@pytest.mark.parametrize("typed", ["Ant 1+3", "Ant1 + Ant3", "ANT 1 & 3", "1+3", "Ant 1+3 (MIMO)", "Ant 1, 3"])
def test_a_mimo_row_is_two_chains_and_no_further_antenna(tmp_path, typed):
    read = device(tmp_path, "Ant 1", "Ant 3", typed)
    assert (read.configuration("r2").chains, read.antennas) == (("Ant 1", "Ant 3"), ("Ant 1", "Ant 3"))
    plan = tas_bench.plan(read)
    assert "r2" not in {name for test in plan.tests for name in test.configurations}
    assert [(row.row, row.radio) for row in plan.not_covered] == [("r2", "Cellular uplink MIMO")]


def test_a_chain_need_not_have_a_row_of_its_own(tmp_path):
    assert device(tmp_path, "A1", "A1+A3").configuration("r1").chains == ("A1", "A3")
    assert device(tmp_path, "Main+Aux", radio="WIFI,5,").antennas == ("Main", "Aux")


def test_a_name_with_a_plus_sign_stays_one_antenna(tmp_path):
    assert device(tmp_path, "Main", "Main+tuner", "B+").antennas == ("Main", "Main+tuner", "B+")


def test_a_total_power_is_shared_among_the_chains(tmp_path):
    single, mimo = device(tmp_path, "A4", "A4+A5", radio="WIFI,5,", more='mimo_power = "total"').configurations
    assert (single.p_limit_nom_w, mimo.p_limit_nom_w) == pytest.approx((0.1, 0.05))


def test_a_group_with_three_cellular_radios_is_refused(tmp_path):
    with pytest.raises(tas_bench.InputError, match="more than two cellular radios"):
        device(tmp_path, "A1", "A2", "A3", more='[[simultaneous]]\nconfigurations = ["r0", "r1", "r2"]')
