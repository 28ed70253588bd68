"""Two radios at once, as in EN-DC or uplink carrier aggregation."""

from tas_bench import LiveRadio, LiveTest, dbm, scenario


@scenario(together=True)
def simultaneous(test: LiveTest) -> None:
    """One radio at maximum, then both, then the other, each until steady. The second is also dropped and added back."""
    first, second = map(test.radio, test.configurations)
    first.request_maximum()
    _request_minimum(second)
    test.wait_for_steady_state()

    second.request_maximum()
    test.wait_for_steady_state()
    second.drop()
    test.wait_for_steady_state()

    _request_minimum(first)
    test.wait_for_steady_state()


def _request_minimum(radio: LiveRadio) -> None:
    radio.request(min(dbm(0), 0.05 * radio.configuration.p_limit_nom))
