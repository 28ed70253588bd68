"""The private parts of pyvisa-py that the link uses. Without one, a link still opens, but loses a safeguard."""

import gc
from importlib.metadata import version

import pytest
from pyvisa_py.sessions import Session

from tas_bench._base.errors import LinkError
from tas_bench._link.transport import VisaTransport
from tests.bench.link.test_scpi import Toy
from tests.rig import Rig


def changed(what, loss):
    return f"pyvisa-py {version('pyvisa-py')} has changed {what}. Until tas_bench/_link follows it, {loss}."


@pytest.mark.parametrize(
    ("transport", "found", "what", "loss"),
    [
        ("socket", "_raw", "the socket in `session.interface`", "each setting takes 44 ms and a stray reply is missed"),
        ("hislip", "_socket", "`session.interface._sync`", "a simulated bench over HiSLIP is slow"),
        ("vxi11", "_rpc_socket", "`session.interface.sock`", "a closed link spins until its time-out"),
    ],
)
def test_each_link_finds_its_socket_and_leaves_no_session_behind(transport, found, what, loss):
    with Rig(transport=transport) as rig:
        link = VisaTransport(rig.hub.listen_visa("toy", Toy(rig.world, "toy")), "@py", rig.clock)
        link.open()
        sessions, socket = getattr(link._resource.visalib, "sessions", {}), getattr(link, found)
        backend = sessions.get(link._resource.session)
        link.close()
    assert backend is not None, changed("`visalib.sessions`", "no link finds its socket")
    assert socket is not None, changed(what, loss)
    assert backend not in sessions.values(), changed("`visalib.sessions`", "closed links stay in memory")


def test_the_buses_that_can_be_opened_are_listed():
    listing = getattr(Session, "iter_valid_session_classes", list)
    kinds = {resource_class for (_, resource_class), _ in listing()}
    assert {"SOCKET", "INSTR"} <= kinds, changed("`Session.iter_valid_session_classes`", "`check` cannot name a bus")


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # pyvisa-py leaves the socket of a refused link open.
def test_a_refused_vxi11_link_is_told_by_its_words():
    with Rig(transport="vxi11") as rig:
        address = rig.hub.listen_visa("toy", Toy(rig.world, "toy")).replace("inst0", "inst9")
        with pytest.raises(LinkError) as refusal:
            VisaTransport(address, "@py", rig.clock).open()
    text = str(refusal.value)
    del refusal
    gc.collect()
    assert "gives no VXI-11 link" in text, changed("the words 'error creating link'", "a wrong name gets no advice")
