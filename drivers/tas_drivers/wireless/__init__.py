"""The drivers for Wi-Fi and Bluetooth."""
