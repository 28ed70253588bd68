"""The bench at work: its drivers, calls, the device's controls, the operator and safe motion."""
