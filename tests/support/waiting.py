"""Ports, processes, and waiting for them."""

import socket
import subprocess
import time


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, timeout_s=60):
    """Return the condition's first true value."""
    began = time.monotonic()
    while not (value := condition()):
        waited_s = time.monotonic() - began
        assert waited_s < timeout_s, f"still false after {timeout_s} s"
        time.sleep(min(0.05 + waited_s / 10, 0.3))  # asking a server takes the processor from it
    return value


def descendants(pid):
    """{pid: command} of the living processes below this one."""
    table = subprocess.run(["ps", "-Aww", "-o", "pid=,ppid=,args="], capture_output=True, text=True)
    rows = [line.split(None, 2) for line in table.stdout.splitlines()]
    found = {}
    for _ in range(3):
        found |= {int(p): args for p, parent, args in rows if int(parent) in (pid, *found)}
    return found
