"""Controls the device under test by steps that the lab writes down.

A step has one of the keys `prompt`, `at`, `command`, `adb` and `wait_s`. It fails if nobody answers the prompt, if the
reply to `at` is an error, or if the program's exit status is not 0. `traffic.jsonl` records every step and reply.

## Values

`{value}` is the state or the antenna as the device table spells it, or its code in `state_values` or `antenna_values`.
A prompt always shows the name. A name cannot change what a step does:

- In a `command`, it stays inside one argument, and it must not start with `-`.
- In `at` and `adb`, it can hold only ASCII letters, digits, spaces, `_`, `.` and `-`. Give any other name a code.
- Each word of `adb` is quoted for the device's shell.
- Windows runs a `.bat` or `.cmd` file through its shell, so arguments with that shell's special signs are refused.

## When a restart is complete

- After `at`: the port has stopped answering `AT+CFUN?`, and answers again.
- After `adb`, such as `["reboot"]`: `sys.boot_completed` has stopped being 1, and is 1 again.
- After `command`: `boot_s` has passed, and the read-back succeeds if there is one.
- After `prompt`: the operator confirms.

It is an error if the device does not go down within the step's `timeout_s`, or is not back within `boot_timeout_s`.
"""

from tas_drivers.device_steps.driver import DeviceSteps

__all__ = ["DeviceSteps"]
