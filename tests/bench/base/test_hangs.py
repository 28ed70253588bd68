import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

# In each round, garbage is collected at another point of the look, and its finaliser lets the other thread run.
LOOKS = """
import gc, sys, threading, time
from tas_bench._base.hangs import algorithm_calls

class Litter:
    def __init__(self):
        self.cycle = self

    def __del__(self):
        time.sleep(1e-4)

def descend(depth):
    return descend(depth - 1) if depth else 0

def churn():
    while True:
        descend(900)

threading.Thread(target=churn, daemon=True).start()
sys.setswitchinterval(1e-5)
for look in range(100):
    gc.collect(0)
    Litter()
    gc.set_threshold(gc.get_count()[0] + look % 20 + 1)
    algorithm_calls()
    gc.set_threshold(700)
print(gc.isenabled())
"""


def test_looking_at_a_busy_thread_does_not_crash_the_process():
    done = subprocess.run([sys.executable, "-c", LOOKS], capture_output=True, text=True, timeout=120, check=False)
    assert (done.returncode, done.stdout) == (0, "True\n")
