"""Keysight's UXM 5G, through its Test Application.

```toml
[instruments.uxm]
driver = "keysight-uxm"
address = "TCPIP::192.0.2.14::5125::SOCKET"
setup_file = "tas.scpi"
nr_tdd_duty_cycle = 0.2
```

The driver talks to the Test Application, on port 5125 or at `hislip2`. The S8714A RF Application has other commands,
and does not work. The driver allows for the path loss in each request.

Start from a set-up that you saved on the UXM. In `CELL1` and `CELL2` of each technology, it must have a P-max of
`signalled_p_max_dbm`, uplink grants wherever the frame allows, and no path loss. The driver loads it before each call,
and then sets the carrier.

For a hand-over, the driver sets up a second cell and switches it on. Your command or the operator then moves the call,
and the driver switches the first cell off. To drop the NR radio of EN-DC, it switches the NR cell off.

The screen and other clients share the UXM's error queue. So a command counts as refused only if an error follows it
five times, and the driver reads the cell's settings back. Your own commands are sent only once, so any error after one
ends the attempt. The UXM closes an idle socket, so the driver opens a new one after two idle minutes.

## Steps with no known command

Give these under `commands.TECHNOLOGY`, or the operator is asked to do them:

- `prepare` and `frame`, unless `setup_file` holds those settings.
- `modulations`: during a call, for NR with BPSK or 256QAM, and for a configuration that has `resource_blocks`.
- `change_band`, `change_duplex` and `change_technology`.

## Assumptions

- Each setting of a cell has a query of the same name.
- The application places Point A and the SSB by itself when the NR channel is set.
- The set-up caps nothing. No P-max can be read, so only the level check shows a cap on one radio.

## Evidence

We are less sure of this driver than of the R&S drivers. Its sources are Android's ACTS and a third party's notes from a
real UXM. It has met only our own simulator, which rests on the same sources.
"""

from tas_drivers.keysight_uxm._driver import Uxm

__all__ = ["Uxm"]
