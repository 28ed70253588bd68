"""The first cases of the fuzzer, and those in which it has found a fault."""

import pytest

from studies import fuzzing


def test_an_option_line_with_thousands_of_digits(tmp_path):
    assert fuzzing.fault_of("touchstone", "2-72", tmp_path) is None


def test_an_empty_row_above_the_header(tmp_path):
    assert fuzzing.fault_of("loss", "3-20164", tmp_path) is None


@pytest.mark.parametrize("reader", fuzzing.READERS)
def test_a_damaged_file_is_read_or_refused(tmp_path, reader):
    faults = {case: fuzzing.fault_of(reader, f"1-{case}", tmp_path) for case in range(25)}
    assert set(faults.values()) == {None}, faults
