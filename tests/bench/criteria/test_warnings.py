"""Each warning, brought about on the simulated bench. None changes the verdict."""

import pytest

from tests.bench.criteria.meddling import capped, phone
from tests.campaign import device_of

pytestmark = pytest.mark.slow

STATES = ("lte2-a1-body", "lte2-a1-hotspot")


def assert_passes_with(test, warning):
    assert test.verdict == "pass", test.reasons
    assert warning in " ".join(test.warnings)


def changed(name, **fields):
    device = device_of(name)
    return device.model_copy(update={"configurations": (device.configurations[0].model_copy(update=fields),)})


def test_a_clean_test_has_none(attempt):
    test = attempt("state", STATES)
    assert (test.verdict, test.warnings) == ("pass", ())


def test_a_phone_with_no_tas_would_also_have_passed_and_the_limiter_never_acted(attempt):
    test = attempt("random", changed("lte2-a1-body", p_limit_nom_dbm=21.5), algorithm="no-tas")
    assert_passes_with(test, "TAS never limited the power")
    (said,) = (
        warning for warning in test.warnings if warning.startswith("A device with no TAS would also have passed")
    )
    assert float(said.split()[-1].rstrip(".")) == pytest.approx(test.max_ratio, abs=0.01)


def test_the_mean_jumped_at_a_drop(attempt):
    roomy = changed("lte2-a1-body", tolerance_db=3.0)
    assert_passes_with(attempt("drop", roomy, algorithm="forgets-at-drop"), "The mean jumped")


def test_the_mean_did_not_follow_the_new_limit(attempt):
    assert_passes_with(attempt("state", STATES, algorithm="stale-limit"), "did not follow the new limit")


def test_the_margin_is_smaller_than_the_uncertainty(attempt):
    close = phone(lambda _, request: capped(request, 1.24))
    assert_passes_with(attempt("startup-a", algorithm=close), "smaller than the measurement's uncertainty")


def test_the_power_exceeded_p_max(attempt):
    hot = phone(lambda age_s, request: 1.5 * request.power_w if 100 < age_s < 105 else capped(request))
    assert_passes_with(attempt("startup-a", algorithm=hot), "The power exceeded P_max")


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"changes": {"rules": {"level_check": False}}}, "The level check was waived"),
        ({"changes": {"instruments": {"cmw500": {"calibration_due": "2020-01-31"}}}}, "was due on 2020-01-31"),
        ({"faults": ["close:meter-A1,at=500"]}, "samples are missing"),
    ],
)
def test_what_is_amiss_with_the_bench(attempt, options, warning):
    assert_passes_with(attempt("startup-a", **options), warning)


def test_a_device_that_something_else_holds_far_under_its_limit(attempt):
    hot = phone(lambda age_s, request: request.power_w if age_s < 60 else capped(request, 0.35))
    assert_passes_with(attempt("startup-a", algorithm=hot), "Something other than TAS may hold the power down")
