"""R&S's own clients, written for the real instruments, make a call on ours and change its power."""

import contextlib
from importlib import import_module

import pytest

from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.call_rig import LOSS_DB, call_box


@contextlib.contextmanager
def client_of(package_name, box):
    package = import_module(package_name)
    client = getattr(package, package_name)(box.station.settings.address, options="SelectVisa='socket'")
    try:
        yield client, package.enums
    finally:
        client.close()
    assert not box.simulator.error_queue


def wait_for(box, read, wanted):
    box.rig.clock.wait_until(lambda: read() == wanted, 60, str(wanted), 1.0)


def test_rscmwltesig():
    with call_box("cmw", rows.LTE7, opened=False) as box, client_of("RsCmwLteSig", box) as (cmw, enums):
        cmw.configure.pcc.set_band(enums.OperatingBandC.OB7)
        cmw.configure.rfSettings.pcc.eattenuation.set_input_py(LOSS_DB)
        cmw.source.cell.state.set_value(True)
        wait_for(box, cmw.pswitched.state.fetch, enums.PswState.ATTached)
        cmw.call.pswitched.set_action(enums.PswAction.CONNect)
        wait_for(box, cmw.pswitched.state.fetch, enums.PswState.CESTablished)
        power_control = cmw.configure.uplink.pcc.pusch.tpc
        power_control.set_clt_power(12.5)
        power_control.set_set(enums.SetType.CLOop)
        assert box.sent_dbm() == pytest.approx(12.5)
        power_control.set_set(enums.SetType.MAXPower)
        assert box.sent_dbm() == pytest.approx(23)
        with pytest.raises(Exception, match="-222"):
            power_control.set_clt_power(34)


def test_rscmwwcdmasig():
    with call_box("cmw", rows.WCDMA4, opened=False) as box, client_of("RsCmwWcdmaSig", box) as (cmw, enums):
        carrier = cmw.configure.rfSettings.carrier
        carrier.downlink.set(enums.OperationBand.OB4, 1638)
        assert carrier.downlink.get().Frequency == pytest.approx(2132.6e6)
        carrier.eattenuation.set_input_py(LOSS_DB)
        cmw.source.cell.state.set_value(True)
        wait_for(box, cmw.cswitched.state.fetch, enums.CswitchedState.REGister)
        cmw.call.cswitched.set_action(enums.CswitchedAction.CONNect)
        wait_for(box, cmw.cswitched.state.fetch, enums.CswitchedState.CESTablished)
        cmw.configure.uplink.carrier.tpc.set_tpower(7)
        cmw.configure.uplink.tpc.set.set(enums.TpcSetType.CLOop)
        assert box.sent_dbm() == pytest.approx(7)
        cmw.configure.uplink.tpc.set.set(enums.TpcSetType.ALL1)
        assert box.sent_dbm() == pytest.approx(23)


def test_rscmwgsmsig():
    with call_box("cmw", rows.GSM850, opened=False) as box, client_of("RsCmwGsmSig", box) as (cmw, enums):
        cmw.configure.band.set_bcch(enums.OperBandGsm.G085)
        cmw.source.cell.state.set_value(True)
        wait_for(box, cmw.cswitched.state.fetch, enums.CswState.SYNC)
        cmw.call.cswitched.set_action(enums.CswAction.CONNect)
        wait_for(box, cmw.cswitched.state.fetch, enums.CswState.CEST)
        for level, burst_dbm in ((10, 23), (5, 33)):
            cmw.configure.rfSettings.pcl.tch.set_cswitched(level)
            assert box.sent_dbm() == pytest.approx(burst_dbm - 9.03, abs=0.01)


def test_rscmx_signaling():
    with call_box("cmx", rows.N78, opened=False) as box, client_of("RsCMX_Signaling", box) as (cmx, enums):
        network_state = cmx.signaling.topology.cnetwork.state.fetch
        cmx.create.signaling.topology.cnetwork.set()
        wait_for(box, network_state, enums.StateCnetwork.IDLE)
        cmx.create.signaling.topology.plmn.set("P")
        cmx.create.signaling.topology.fgs.set("Ta5", "P")
        cmx.create.signaling.nradio.cell.set("Nr")
        cmx.add.signaling.topology.fgs.set("Ta5", "Nr")
        cmx.source.signaling.topology.cnetwork.set_enable(True)
        wait_for(box, network_state, enums.StateCnetwork.RUNNing)
        cmx.source.signaling.nradio.cell.state.set("Nr", True)
        wait_for(box, lambda: cmx.signaling.ue.rrcState.fetch().Rrc_State.name, "CONNected")
        power_control = cmx.configure.signaling.nradio.cell.power.control.tpControl
        power_control.set("Nr", enums.TpControl.CLOop)
        for target_dbm in (5, 15):
            power_control.cloop.tpower.set("Nr", target_dbm)
            # No loss is set, so the phone makes up for the cable. Two slots in ten are uplink.
            assert box.sent_dbm() == pytest.approx(target_dbm + LOSS_DB - 6.99, abs=0.01)


def assert_legs_dbm(box, *levels_dbm):
    box.rig.clock.sleep(0.3)
    assert box.legs_w() == pytest.approx([10 ** (level_dbm / 10 - 3) for level_dbm in levels_dbm], rel=0.003)


@pytest.mark.slow
def test_rscmwltesig_aggregates_two_uplinks():
    with (
        call_box("cmw", rows.LTE7, rows.LTE2, paired=True, opened=False) as box,
        client_of("RsCmwLteSig", box) as (cmw, enums),
    ):
        route = cmw.route.scenario.catRfOut.FlexibleStruct()
        route.Pcc_Bb_Board, route.Scc_Bb_Board = enums.BasebandBoard.SUW1, enums.BasebandBoard.SUW2
        route.Rx_Connector = route.Scc_Rx_Connector = enums.RxConnector.RF1C
        route.Pcc_Tx_Connector = route.Scc_Tx_Connector = enums.TxConnector.RF1C
        route.Rx_Converter, route.Scc_Rx_Converter = enums.RxConverter.RX1, enums.RxConverter.RX3
        route.Pcc_Tx_Converter, route.Scc_Tx_Converter = enums.TxConverter.TX1, enums.TxConverter.TX3
        cmw.route.scenario.catRfOut.set_flexible(route)
        cmw.configure.pcc.set_band(enums.OperatingBandC.OB7)
        cmw.configure.scc.band.set(enums.OperatingBandC.OB2)
        cmw.configure.scc.uul.set(True)
        cmw.configure.scc.set_amode(enums.AutoManualModeExt.SEMiauto)
        cmw.source.cell.state.set_value(True)
        wait_for(box, cmw.pswitched.state.fetch, enums.PswState.ATTached)
        cmw.call.pswitched.set_action(enums.PswAction.CONNect)
        wait_for(box, cmw.pswitched.state.fetch, enums.PswState.CESTablished)
        cmw.call.scc.action.set(enums.SccAction.MACactivate)
        wait_for(box, cmw.scc.state.fetch, enums.SyncState.MACactivated)
        cmw.configure.uplink.pcc.pusch.tpc.set_clt_power(5)
        cmw.configure.uplink.scc.pusch.tpc.cltPower.set(12)
        assert_legs_dbm(box, 5 + LOSS_DB, 5 + LOSS_DB)
        cmw.configure.uplink.pcc.set_ju_power(False)
        assert cmw.configure.uplink.scc.pmcc.get() == enums.UlPwrMaster.SCC1
        assert_legs_dbm(box, 5 + LOSS_DB, 12 + LOSS_DB)


@pytest.mark.slow
def test_rscmx_signaling_adds_and_removes_an_nr_leg():
    with (
        call_box("cmx", rows.LTE2, rows.N78, paired=True, opened=False) as box,
        client_of("RsCMX_Signaling", box) as (cmx, enums),
    ):
        network_state, mode = cmx.signaling.topology.cnetwork.state.fetch, cmx.signaling.ue.dcMode.fetch
        cmx.create.signaling.topology.cnetwork.set()
        wait_for(box, network_state, enums.StateCnetwork.IDLE)
        cmx.create.signaling.topology.plmn.set("P")
        cmx.create.signaling.topology.eps.set("Ta4", "P")
        cmx.create.signaling.lte.cell.set("Lte")
        cmx.create.signaling.nradio.cell.set("Nr")
        for name in ("Lte", "Nr"):
            cmx.add.signaling.topology.eps.set("Ta4", name)
        lte, nr = cmx.configure.signaling.lte, cmx.configure.signaling.nradio
        cmx.utilities.write_str("SIGN:LTE:CELL:RFS:COMB 'Lte',FDD,2,900,B100")
        cmx.source.signaling.topology.cnetwork.set_enable(True)
        wait_for(box, network_state, enums.StateCnetwork.RUNNing)
        cmx.source.signaling.lte.cell.state.set("Lte", True)
        cmx.source.signaling.nradio.cell.state.set("Nr", True)
        wait_for(box, mode, enums.DcMode.LTE)
        lte.ue.nsa.activate(lte.ue.nsa.ActivateStruct())
        wait_for(box, mode, enums.DcMode.ENDC)
        lte.cell.power.control.tpControl.cloop.tpower.set("Lte", 5)
        nr.cell.power.control.tpControl.cloop.tpower.set("Nr", 15)
        assert_legs_dbm(box, 5 + LOSS_DB, 15 + LOSS_DB - 6.99)
        lte.ue.nsa.deactivate()
        wait_for(box, mode, enums.DcMode.LTE)
        assert_legs_dbm(box, 5 + LOSS_DB, -300)
