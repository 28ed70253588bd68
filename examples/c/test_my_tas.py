from pathlib import Path

# Given as a file, the algorithm runs in a worker. A crash then fails one test, and does not end pytest.
ALGORITHM = f"{Path(__file__).with_name('my_tas.py')}:MyTas"


def test_it_passes_the_plan(tas, tas_test):
    tas.run(tas_test, algorithm=ALGORITHM)


def test_no_steps_break_it(tas):
    tas.hunt(ALGORITHM, trials=40)
