import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

GUIDE = Path(__file__).parents[3] / "docs" / "how-to" / "writing-a-driver.md"


def test_the_guides_meter_passes_its_tests_unless_it_gives_milliwatts(tmp_path):
    example = re.search(r"```python\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.DOTALL)[1]
    (tmp_path / "test_sound.py").write_text(example, encoding="utf-8")
    (tmp_path / "test_wrong.py").write_text(example.replace("(self.power_w)", "(self.power_w * 1e3)"), encoding="utf-8")
    words = [sys.executable, "-m", "pytest", "-q", "--tb=no", "-rA", "-W", "error"]
    output = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True).stdout
    assert set(re.findall(r"^(\w+) test_sound\.py", output, re.MULTILINE)) == {"PASSED"}, output
    assert "FAILED test_wrong.py::TestAcmeMeter::test_it_reads_watts" in output
