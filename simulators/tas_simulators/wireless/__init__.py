"""The simulated instruments for Wi-Fi and Bluetooth."""
