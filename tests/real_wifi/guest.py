"""A Linux guest in QEMU with two simulated radios. Its only way in or out is one port on loopback."""

import re
import socket
import subprocess
import time

DEVICE_ADDRESS = "192.168.50.2"
RESTART_SERVER = (
    "kill -9 $(cat /run/server.pid); sleep 0.3; rm -f /run/server.pid; on-device iperf3 -s -D -I /run/server.pid"
)
PACKETS_SENT = "awk '/wlan1/ { print $11 }' /proc/$(cat /run/device.pid)/net/dev"
PACKET_S = 1.974e-3
"""What a datagram of 1400 bytes would take at 6 Mbit/s. The guest's air has no speed of its own."""
_BOOT_S = 180


class Guest:
    def __init__(self, folder):
        self._folder = folder
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self.ssh_command = [
            *("ssh", "-F", "none", "-p", str(self._port), "-i", str(folder / "key"), "-o", "IdentitiesOnly=yes"),
            *("-o", f"UserKnownHostsFile={folder / 'known_hosts'}", "-o", "HostKeyAlias=guest"),
        ]
        self.host = "root@127.0.0.1"
        shell = {"host": self.host, "ssh_command": self.ssh_command}
        self.hostapd = shell | {"control_folder": "/run/hostapd"}
        self.iperf3 = shell | {"device_address": DEVICE_ADDRESS}

    def __enter__(self):
        console = self._folder / "console.log"
        console.write_text("")
        self._qemu = subprocess.Popen(
            [
                *("qemu-system-x86_64", "-m", "512", "-display", "none", "-monitor", "none", "-no-reboot"),
                *("-kernel", "vmlinuz", "-initrd", "initramfs", "-serial", f"file:{console.name}"),
                *("-append", "console=ttyS0 quiet no_timer_check panic=-1"),
                *("-nic", f"user,model=virtio-net-pci,restrict=on,hostfwd=tcp:127.0.0.1:{self._port}-:22"),
            ],
            cwd=self._folder,
            stdin=subprocess.DEVNULL,
        )
        deadline_s = time.monotonic() + _BOOT_S
        while "The guest is ready." not in (text := console.read_text(errors="replace")):
            if self._qemu.poll() is not None or time.monotonic() > deadline_s:
                self.__exit__()
                raise RuntimeError(f"the guest did not start:\n{text}")
            time.sleep(0.2)
        return self

    def __exit__(self, *exception):
        self._qemu.kill()
        self._qemu.wait()

    def command(self, script):
        return [*self.ssh_command, "-o", "BatchMode=yes", self.host, script]

    def run(self, script):
        return subprocess.run(self.command(script), stdin=subprocess.DEVNULL, capture_output=True, text=True).stdout

    def device_frequency_mhz(self):
        found = re.search(r"freq: (\d+)", self.run("on-device iw dev wlan1 link"))
        return found and float(found[1])

    def airtime(self):
        count = f"cut -d ' ' -f 1 /proc/uptime; {PACKETS_SENT}"
        began_s, before, ended_s, after = map(float, self.run(f"{count}; sleep 2; {count}").split())
        return (after - before) * PACKET_S / (ended_s - began_s)

    def rf_is_on(self):
        return "ssid" in self.run("iw dev wlan0 info")

    def cut(self, is_cut=True):
        """The device's packets go nowhere, and it stays joined."""
        self.run(f"on-device ip route {'add' if is_cut else 'del'} blackhole 192.168.50.1/32")
