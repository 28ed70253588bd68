import pytest

from tas_bench.driver import InputError
from tas_bench.testing import ExternalSarContract
from tas_drivers.external_sar import ExternalSarSystem
from tests.rig import Rig


class TestImport(ExternalSarContract):
    @pytest.fixture
    def system(self):
        with Rig() as rig:
            yield rig.driver(ExternalSarSystem, interval_s=0.3)

    @pytest.fixture
    def export(self, tmp_path):
        def write(time_s, values):
            rows = (f"{at_s * 1000 + 77:.0f}\t{value:.3f}\n" for at_s, value in zip(time_s, values, strict=True))
            (tmp_path / "sweep.txt").write_text("time [ms]\tSAR [mW/g]\n" + "".join(rows), encoding="utf-8")
            return tmp_path / "sweep.txt"

        return write


def read(tmp_path, text, **settings):
    (tmp_path / "export.txt").write_text(text, encoding="utf-8")
    with Rig() as rig:
        return rig.driver(ExternalSarSystem, interval_s=0.5, **settings).read_export(tmp_path / "export.txt")


def test_reads_through_the_column_map(tmp_path):
    text = "Project X\nOperator Y\nn;t;raw;avg\n1;500;0,25;9\n2;1000;;9\n3;1500;1,5;9\n"
    block = read(tmp_path, text, skip_rows=2, time_column="t", time_unit="ms", value_column=3, value_unit="mW/g")
    assert (block.time_s.tolist(), block.values.tolist()) == ([0.5, 1.5], [0.25, 1.5])


def test_an_export_without_times(tmp_path):
    assert read(tmp_path, "SAR [W/kg]\n1\n2\n3\n", has_times=False).time_s.tolist() == [0, 0.5, 1]


def test_a_missing_column_names_the_file(tmp_path):
    with pytest.raises(InputError, match=r"export\.txt.*psSAR"):
        read(tmp_path, "time_s,SAR [W/kg]\n0,1\n1,2\n", value_column="psSAR")


def test_the_quantity_is_recorded():
    with Rig() as rig:
        assert rig.driver(ExternalSarSystem, interval_s=1, quantity="10g").open().options == ("exports 10g SAR",)
