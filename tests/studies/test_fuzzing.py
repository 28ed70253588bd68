"""The first cases of the fuzzer, and those in which it has found a fault."""

import pytest

from studies import fuzzing


@pytest.mark.parametrize("reader", fuzzing.READERS)
def test_a_damaged_file_is_read_or_refused(tmp_path, reader):
    faults = {case: fuzzing.fault_of(reader, f"1-{case}", tmp_path) for case in range(25)}
    assert set(faults.values()) == {None}, faults
