"""The R&S CMX500: NR in FR1 and LTE, standalone or in EN-DC.

```toml
[instruments.cmx500]
driver = "rs-cmx500"
address = "TCPIP::192.0.2.11::5025::SOCKET"
connector = "RF1C"
```

Enter the SIM's keys on the instrument. A call can change its band, duplex mode and modulation. It moves between NR and
LTE only if you set `nr_lte_mobility`. There is no FR2.

In EN-DC, LTE is the anchor, and the NR cell moves to the anchor's tracking area. Each radio has its own path loss,
P-max and power control. The driver adds and removes the NR radio while the anchor stays up. It reads back each P-max
and p-NR-FR1. No command reads p-MaxEUTRA or p-MaxUE-FR1, so make sure on the instrument that they are not signalled.

## What the driver changes

The driver creates a core network if there is none, and in it the cells `TasNr` and `TasLte`. It switches every other
cell off. It tells the network to keep a connection that has no traffic. It switches off DRX, TTI bundling, cell
barring, NS values and the cap p-NR-FR1. If the core network has failed, each new call restarts it once.

The instrument's own request for the maximum is a procedure that ends. After it, a device that TAS has held down may
never climb again, and a faulty device could pass. So the driver sends "up" commands without end. It starts them again
after every connection and change, and whenever the instrument shows that they have stopped.

## Assumptions

- A device that is registered on 5G shows as `REG`.
- The device connects when it finds the cell, and stays connected.
- The closed loop takes targets from -40 to 33 dBm, and the path loss reaches the connector that the cell uses.
- The automatic input range suits a device at its maximum under a pattern of commands.
- The allocation is a legal reference channel. R&S warns that its query may differ from what is applied.
- NR uses 30 kHz subcarriers in TDD and 15 kHz in FDD. The slot between downlink and uplink carries no uplink.

## Evidence

The sources are R&S's packages RsCMX-Signaling, RsCMPX-Base and RsCmw-Base, and public code for the order of start-up.
Tests check every header, parameter and reply against the packages. RsCMX-Signaling also makes calls on our simulator,
including EN-DC. The simulator's delays and most of its refusals are our reading of the sources.
"""

from tas_drivers.rs_cmx500._driver import Cmx500

__all__ = ["Cmx500"]
