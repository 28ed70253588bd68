"""R&S's own client calls the simulated CMW500 over the protocols of its LAN port."""

import contextlib

import numpy as np
import pytest
from RsCmwLteSig import RsCmwLteSig, enums

from tas_simulators import cmw500
from tests.drivers.base_stations.call_rig import LOSS_DB, LTE7
from tests.rig import Rig


@pytest.mark.parametrize("transport", ["vxi11", "hislip"])
def test_it_makes_a_call_sets_the_power_and_hears_a_refusal(transport):
    with Rig(LTE7, transport=transport) as rig:
        simulator, entry = cmw500.serve(rig.hub, "box")
        with contextlib.closing(RsCmwLteSig(entry["address"], options="SelectVisa='pyvisa-py'")) as cmw:
            cmw.configure.pcc.set_band(enums.OperatingBandC.OB7)
            cmw.configure.rfSettings.pcc.eattenuation.set_input_py(LOSS_DB)
            cmw.source.cell.state.set_value(True)
            rig.clock.wait_until(lambda: cmw.pswitched.state.fetch() == enums.PswState.ATTached, 60, "the phone", 1)
            cmw.call.pswitched.set_action(enums.PswAction.CONNect)
            rig.clock.wait_until(lambda: cmw.pswitched.state.fetch() == enums.PswState.CESTablished, 60, "a call", 1)
            power_control = cmw.configure.uplink.pcc.pusch.tpc
            power_control.set_clt_power(12.5)
            power_control.set_set(enums.SetType.CLOop)
            with pytest.raises(Exception, match="-222"):
                power_control.set_clt_power(34)
        start_s = rig.clock.now_s() + 1
        rig.clock.sleep(2)
        with rig.world as world:
            (sent_w,) = world.phone.emissions.means(np.array([start_s, start_s + 1]), lambda row: 1.0)
        assert sent_w == pytest.approx(1e-3 * 10**1.25) and not simulator.error_queue
