"""Hosts in network namespaces of their own, on a bridge that has no route out."""

import ctypes
import os
import secrets
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import pytest

# `ip netns exec` gives each command its own mounts, so these two change nothing outside it.
_WITH_OWN_NAMES = (
    'mount --bind "$0/hosts" /etc/hosts && mount --bind "$0/resolv.conf" /etc/resolv.conf'
    ' && exec "$@"'
)


def ip(*args):
    return subprocess.run(["ip", *args], check=True, capture_output=True, text=True).stdout


class Host:
    def __init__(self, name, address, switch, folder):
        self.name, self.address, self.namespace = name, address, f"{switch}-{name}"
        self.log = folder / f"{name}.log"
        self._switch, self._folder, self._children = switch, folder, []

    def plug_in(self):
        peer = ("peer", "name", "eth0", "netns", self.namespace)
        ip("-n", self._switch, "link", "add", self.name, "type", "veth", *peer)
        ip("-n", self._switch, "link", "set", "dev", self.name, "master", "bridge0", "up")
        ip("-n", self.namespace, "address", "add", f"{self.address}/24", "dev", "eth0")
        for device in ("lo", "eth0"):
            ip("-n", self.namespace, "link", "set", device, "up")

    def cut(self):
        """Packets vanish from now on, and neither end is told."""
        ip("-n", self._switch, "link", "set", "dev", self.name, "nomaster")

    def command(self, *args):
        return [
            "ip",
            "netns",
            "exec",
            self.namespace,
            "sh",
            "-c",
            _WITH_OWN_NAMES,
            self._folder,
            *args,
        ]

    def start(self, args, env):
        with self.log.open("ab") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self._children.append(subprocess.Popen(self.command(*args), env=env, **streams))
        return self._children[-1]

    def threads(self, count):
        """Return an executor whose threads make their sockets on this host."""
        return ThreadPoolExecutor(count, initializer=self._enter)

    def _enter(self):
        with open(f"/run/netns/{self.namespace}") as namespace:
            if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), 0):
                raise OSError(ctypes.get_errno(), "setns failed")

    def pids(self):
        return set(map(int, ip("netns", "pids", self.namespace).split())) - {os.getpid()}

    def terminate(self):
        """Send SIGTERM to what `start` started, which must end well."""
        for child in self._children:
            child.terminate()
            assert child.wait(60) == 0

    def halt(self):
        """Kill all that runs here. The namespace is new, so each process stems from `start`."""
        for child in self._children:
            child.kill()
            child.wait()
        deadline = time.monotonic() + 30
        while pids := self.pids():
            assert time.monotonic() < deadline, f"{pids} outlive SIGKILL"
            for pid in pids:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            time.sleep(0.05)


@contextmanager
def network(folder, names):
    """Yield hosts that know each other by these names, or skip the test. Nothing outlasts it."""
    if not shutil.which("ip"):
        pytest.skip("network namespaces need Linux and iproute2")
    switch = f"infoflow-{secrets.token_hex(4)}"
    hosts = [Host(name, f"10.77.0.{i}", switch, folder) for i, name in enumerate(names, 1)]
    known = "".join(f"{host.address} {host.name}\n" for host in hosts)
    (folder / "hosts").write_text(f"127.0.0.1 localhost {os.uname().nodename}\n{known}")
    (folder / "resolv.conf").write_text("nameserver 127.0.0.1\n")
    with ExitStack() as undo:
        try:
            _wire(switch, hosts, undo)
        except subprocess.CalledProcessError as error:
            pytest.skip(f"cannot make network namespaces: {error.stderr.strip()}")
        yield hosts


def _wire(switch, hosts, undo):
    ip("netns", "add", switch)
    undo.callback(ip, "netns", "delete", switch)
    ip("-n", switch, "link", "add", "bridge0", "up", "type", "bridge")
    for host in hosts:
        ip("netns", "add", host.namespace)
        undo.callback(ip, "netns", "delete", host.namespace)
        undo.callback(host.halt)
        host.plug_in()
        subprocess.run(host.command("true"), check=True, capture_output=True, text=True)
        assert not ip("-n", host.namespace, "route", "show", "default")
