"""The R&S CMW500: LTE FDD and TDD, WCDMA and GSM.

```toml
[instruments.cmw500]
driver = "rs-cmw500"
address = "TCPIP::192.0.2.10::inst0::INSTR"
route = "RF1C,RX1,RF1C,TX1"
handover_route = "RF3C,RX2,RF3C,TX2"
```

A call can change its band, duplex mode and modulation. A change of technology needs `handover_route`, and both
connectors must reach the device. A call cannot change its GSM service, or the band of a GSM packet connection. WCDMA
calls use the 12.2 kbit/s reference channel, and there is no HSPA.

Two LTE configurations in different bands can send together. Each carrier has its own path loss, P-max and power
control. The driver switches joint power control off and reads that back. It adds and removes the second carrier while
the first stays up.

LTE needs the licence KS500 for FDD and KS550 for TDD. It also needs KS510 for a TDD configuration other than 1, KS504
or KS554 for uplink 64QAM, and KS512 for a second uplink.

Behind a high path loss, the connector sends the most that it can, and the device gets less than the downlink level that
you set. For LTE at -80 dBm, this begins at a loss of 32 dB at 10 MHz and 29 dB at 20 MHz.

## What the driver changes

The driver does not reset the instrument, so the settings that it does not write stay yours. It switches off everything
that would reduce the uplink:

- LTE: DRX, TTI bundling, multi-cluster allocation, added noise, the extended cyclic prefix, and each NS value but
  NS_01.
- WCDMA: compressed mode.
- GSM: DTX, hopping, half-rate speech, and the end of test mode A after a number of PDUs. For a GPRS test, the driver
  also releases the PDP context.

## Assumptions

- The resource blocks and the modulation make a legal reference channel. The driver reads both back. If the instrument
  refuses them, give the configuration other `resource_blocks`.
- Uplink 64QAM and 256QAM can be enabled during a call. If not, enable them in `setup_commands`.
- The default mechanism works for each pair of technologies. It is a hand-over between circuit-switched calls, a cell
  change order from GPRS, and otherwise a redirection.
- An LTE or WCDMA hand-over has succeeded when the device is on the cell and the settings show the new carrier.
- A GPRS gamma counts 2 dB steps down from 39 dBm, or from 36 dBm at 1800 and 1900.
- The device supports a test mode A that does not end. `check` holds such a call for 120 s.
- A request for the maximum sends "up" commands without end, so the power climbs again when TAS allows it.
- A correction table is linear between its points, and flat beyond its ends.

## Evidence

The sources are R&S's packages RsCmwLteSig, RsCmwWcdmaSig and RsCmwGsmSig, the CMW's help for hand-overs, and public
logs for states and delays. Tests check every header, parameter and reply against the packages, for all technologies and
kinds of change. Each package also makes a call on our simulator and changes its power. The packages give syntax and not
behaviour, so the simulator's delays and most of its refusals are our reading of the sources.
"""

from tas_drivers.rs_cmw500._driver import Cmw500

__all__ = ["Cmw500"]
