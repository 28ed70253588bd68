import pytest

from studies.explanations import account_and_untruths

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("phone", "words"),
    [
        ("forgets-at-drop", "after the drop, when the mean already stood at"),
        ("stale-limit", "s after the switch to lte7-a1-body"),
        ("no-tas", "s after the request for maximum power"),
        ("no-limit-at-part-load", "s after the request for 60% of the full load"),
    ],
)
def test_a_failure_gives_a_true_account_of_itself(phone, words):
    text, untruths = account_and_untruths(phone)
    assert words in text and not untruths
