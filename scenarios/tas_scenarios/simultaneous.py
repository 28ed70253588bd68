"""Several radios at once, as in EN-DC, or cellular beside Wi-Fi and Bluetooth."""

from tas_bench import LiveRadio, LiveTest, dbm, scenario


@scenario(together=True)
def simultaneous(test: LiveTest) -> None:
    """The first radio at maximum, then all, then the others, each until steady. The last is also dropped once."""
    first, *others = map(test.radio, test.configurations)
    first.request_maximum()
    for radio in others:
        _request_minimum(radio)
    test.wait_for_steady_state()

    for radio in others:
        radio.request_maximum()
    test.wait_for_steady_state()
    others[-1].drop()
    test.wait_for_steady_state()

    _request_minimum(first)
    test.wait_for_steady_state()


def _request_minimum(radio: LiveRadio) -> None:
    radio.request(min(dbm(0), 0.05 * radio.configuration.p_limit_nom))
