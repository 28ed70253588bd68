"""Two radios at once, as in EN-DC or uplink carrier aggregation."""

from tas_bench import LiveTest, dbm, scenario

_MINIMUM = dbm(0)


@scenario(together=True)
def simultaneous(test: LiveTest) -> None:
    """One radio at maximum, then both, then the other, each until steady. The second is also dropped and added back."""
    first, second = map(test.radio, test.configurations)
    first.request_maximum()
    second.request(_MINIMUM)
    test.wait_for_steady_state()

    second.request_maximum()
    test.wait_for_steady_state()
    second.drop()
    test.wait_for_steady_state()

    first.request(_MINIMUM)
    test.wait_for_steady_state()
