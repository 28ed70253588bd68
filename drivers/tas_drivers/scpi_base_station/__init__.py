"""Any SCPI call box, with its commands taken from the bench file.

Start from `examples/mt8821c.toml` in the repository. It makes LTE and WCDMA calls on an Anritsu MT8821C, with commands
from third-party code. For that instrument itself, the driver `anritsu-mt8821c` needs less help.

Each technology has lists of steps. A step is a command, `{ prompt = "..." }`, `{ wait_s = 2 }`, or `{ query = "...?",
expect = "..." }`. To make a call, the driver carries out `setup`, `frames`, `modulations`, `loss`, `power` or
`max_power`, and `cell_on`, in this order. It then asks `state` until the reply is in `connected`.

The driver knows only what your steps tell it. After a failed hand-over the call is still up, so end each change with a
query of the new carrier. Set P-max with `{p_max_dbm}`, or the instrument's own P-max may cap the device. `drop` and
`reconnect` must be safe to repeat. `rf_off` cannot hold prompts or placeholders.

## Placeholders

- `{band}`, `{duplex}`, `{uplink_channel}`, `{downlink_channel}`, `{uplink_mhz}`: the carrier. The band is a number.
- `{bandwidth_mhz}`, `{resource_blocks}`: for LTE and NR only.
- `{power_dbm}`, `{connector_dbm}`, `{pcl}`: in `power` only. They are the burst power at the antenna port, the burst
  power at the instrument's connector, and GSM's level.
- `{max_connector_dbm}`, `{connector_downlink_dbm}`: the nominal maximum burst and the downlink level, at the connector.
- `{loss_db}`, `{p_max_dbm}`, `{sim_key}`: the path loss, `signalled_p_max_dbm` and `sim_key`.

A placeholder takes a Python format, as in `{connector_dbm:.1f}`. Allow for the path loss exactly once. Use
`{power_dbm}` with `{loss_db}` in `loss`, or use `{connector_dbm}` without it. Anything else is refused when the file is
read.
"""

from tas_drivers.scpi_base_station._driver import TemplateBaseStation

__all__ = ["TemplateBaseStation"]
