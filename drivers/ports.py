"""What a device's address really names, found without opening it, as opening a port can fire a pack."""

import ctypes
import os
import re
import socket
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from flashtherm.drivers.base import Device, Trigger

_VISA_SERIAL = re.compile(r"ASRL(.+?)(?:::INSTR)?", re.IGNORECASE)
_VISA_NETWORK = re.compile(r"TCPIP\d*::(.+?)(?:::(\d+)::SOCKET|(?:::inst0)?(?:::INSTR)?)", re.IGNORECASE)
_NETWORK_URL = re.compile(r"(?:socket|rfc2217)://(.+?):(\d+)(?:[/?].*)?", re.IGNORECASE)
_WRAPPING_URL = re.compile(r"(?:spy|alt)://([^?]+).*", re.IGNORECASE)
_COM_PORT = re.compile(r"(?:[\\/]{2}[.?][\\/])?COM(\d+):?", re.IGNORECASE)
# Linux numbers these in the order in which it happens to find them. So does pyserial's search by pattern.
_MOVABLE = re.compile(r"(?:.*/)?tty(?:\w*USB|ACM)\d+|hwgrep://.*")
_OTHER_SCHEMES = ("hwgrep", "loop", "cp2110")
_FIXED_NAMES = (Path("/dev/serial/by-id"), Path("/dev/serial/by-path"))


def port_problems(devices: Mapping[str, Device[Any]]) -> dict[str, str]:
    """For each kind of device whose port is shared, may move or does not exist, the cause and the fix."""
    # The trigger comes first, so that the other of two is the one to be moved.
    kinds = sorted(devices, key=lambda kind: kind != "trigger")
    addresses = {kind: address for kind in kinds if (address := devices[kind].address)}
    ports = {kind: port for kind in addresses if (port := _serial_port_of(devices[kind]))}
    trigger = devices.get("trigger")
    is_delicate = isinstance(trigger, Trigger) and trigger.opening_may_fire and set(ports) - {"trigger"}
    holders: dict[str, str] = {}
    problems = {}
    for kind, address in addresses.items():
        if (other := holders.setdefault(resolve(address), kind)) != kind:
            alias = "" if addresses[other] == address else f", as {addresses[other]}"
            problems[kind] = f"the {other} is at {address} too{alias}; give each its own"
        elif kind in ports and is_delicate and _can_move(ports[kind]):
            problems[kind] = _why_not_by_number(ports[kind])
        elif kind in ports and not _exists(ports[kind]) and not _is_vendors_alias(devices[kind]):
            problems[kind] = f"there is no port {ports[kind]}; check its name and its cable"
    return problems


def resolve(address: str) -> str:
    """The same text for every spelling of one port, whether pyserial's or VISA's."""
    name = _unwrapped(address)
    if match := _COM_PORT.fullmatch(name):
        return f"com{int(match[1])}"
    if match := _NETWORK_URL.fullmatch(name) or _VISA_NETWORK.fullmatch(name):
        host = match[1].casefold()
        with suppress(OSError, ValueError):
            host = socket.gethostbyname(host)
        return f"{host}:{int(match[2] or 0)}"
    if "://" not in name and "::" not in name and os.path.lexists(name):
        # macOS has two names for each port.
        return os.path.realpath(name).replace("/dev/tty.", "/dev/cu.")
    return re.sub(
        r"^([a-z]+)0::|::instr$", lambda found: found[1] + "::" if found[1] else "", name.casefold()
    )


def _unwrapped(address: str) -> str:
    if match := _VISA_SERIAL.fullmatch(address):
        address = f"COM{match[1]}" if match[1].isdigit() else match[1]
    return match[1] if (match := _WRAPPING_URL.fullmatch(address)) else address


def _serial_port_of(device: Device[Any]) -> str | None:
    """Its name on this computer."""
    address = device.address or ""
    if _VISA_SERIAL.fullmatch(address) or getattr(device.settings, "port", None) == address:
        name = _unwrapped(address)
        return None if _NETWORK_URL.fullmatch(name) else name
    return None


def _is_vendors_alias(device: Device[Any]) -> bool:
    """A vendor's VISA may give ASRL3 to any port."""
    return bool(getattr(device.settings, "visa", "@py") != "@py")


def _exists(port: str) -> bool:
    if "://" in port:
        return port.partition("://")[0].lower() in _OTHER_SCHEMES
    if sys.platform == "win32":
        # Any look at the path itself would open it.
        name, target = re.sub(r"^[\\/]{2}[.?][\\/]|:$", "", port), ctypes.create_unicode_buffer(1024)
        return bool(ctypes.windll.kernel32.QueryDosDeviceW(name, target, len(target)))
    return Path(port).exists() and not Path(port).is_dir()


def _can_move(port: str) -> bool:
    path = Path(port)
    if any(path.parent.parts[-2:] == folder.parts[-2:] for folder in _FIXED_NAMES):
        return False
    # A link under /dev is udev's, and follows its adapter. One made by hand follows only a number.
    while path.is_symlink() and path.exists() and not path.is_relative_to("/dev"):
        if _MOVABLE.fullmatch(str(path)):
            return True
        path = path.parent / path.readlink()
    return bool(_MOVABLE.fullmatch(port) or _MOVABLE.fullmatch(str(path)))


def _why_not_by_number(port: str) -> str:
    links = (link for folder in _FIXED_NAMES for link in sorted(folder.glob("*")))
    fixed = next((str(link) for link in links if resolve(str(link)) == resolve(port)), None)
    return (
        f"{port} may be another adapter after a restart, and opening the trigger's can fire the pack; "
        f"use {fixed or 'its name under /dev/serial/by-id or /dev/serial/by-path'}"
    )
