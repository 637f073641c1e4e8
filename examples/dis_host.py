#!/usr/bin/env python3
"""A DIS host for the demo terrain: a convoy, with an aircraft and a helicopter overhead.

    ridgeline fly --dis 127.0.0.1:3000 --follow
    python3 examples/dis_host.py

Each entity reports only once a second. Dead reckoning does the rest.
"""

import argparse
import contextlib
import itertools
import math
import socket
import struct
import time
from dataclasses import dataclass

Vector = tuple[float, float, float]

SEMI_MAJOR_M = 6378137.0
ECCENTRICITY_SQ = 6.69437999014e-3
GRAVITY = 9.81

# Kind, domain, country, category, subcategory, specific and extra.
TANK = (1, 1, 0, 1, 0, 0, 0)
TRUCK = (1, 1, 0, 6, 0, 0, 0)
FIGHTER = (1, 2, 0, 1, 0, 0, 0)
HELICOPTER = (1, 2, 0, 21, 0, 0, 0)

TURRET_AZIMUTH = 4096 + 11
GUN_ELEVATION = 4416 + 13
GROUND_IMPACT = 3


def mix(*terms: tuple[float, Vector]) -> Vector:
    """A weighted sum of vectors."""
    x, y, z = (sum(weight * vector[axis] for weight, vector in terms) for axis in range(3))
    return x, y, z


class Field:
    """The level plane at a place on WGS 84, in geocentric coordinates."""

    def __init__(self, latitude_deg: float, longitude_deg: float) -> None:
        sin_lat, cos_lat = math.sin(math.radians(latitude_deg)), math.cos(math.radians(latitude_deg))
        sin_lon, cos_lon = math.sin(math.radians(longitude_deg)), math.cos(math.radians(longitude_deg))
        self.north = (-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat)
        self.east = (-sin_lon, cos_lon, 0.0)
        self.up = (cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
        normal_m = SEMI_MAJOR_M / math.sqrt(1 - ECCENTRICITY_SQ * sin_lat**2)
        self.origin = mix((normal_m, self.up), (-normal_m * ECCENTRICITY_SQ * sin_lat, (0, 0, 1)))

    def direction(self, bearing_rad: float) -> Vector:
        return mix((math.cos(bearing_rad), self.north), (math.sin(bearing_rad), self.east))

    def point(self, bearing_rad: float, range_m: float, height_m: float) -> Vector:
        return mix((1, self.origin), (range_m, self.direction(bearing_rad)), (height_m, self.up))


def pdu(pdu_type: int, family: int, body: bytes) -> bytes:
    """Version 7 and exercise 1, stamped with the time past the hour."""
    timestamp = int(time.time() % 3600 / 3600 * 2**31) << 1
    return struct.pack(">4BIH2x", 7, 1, pdu_type, family, timestamp, 12 + len(body)) + body


@dataclass
class Circler:
    """An entity that goes clockwise round the middle of the field."""

    name: str
    kind: tuple[int, ...]
    radius_m: float
    speed: float
    # Land entities are clamped to the ground, so this host need not know the terrain.
    height_m: float = 0.0
    behind_m: float = 0.0

    def bearing(self, time_s: float) -> float:
        return (self.speed * time_s - self.behind_m) / self.radius_m

    def entity_state(self, number: int, field: Field, time_s: float) -> bytes:
        bearing, turn_rate = self.bearing(time_s), self.speed / self.radius_m
        bank = math.atan(self.speed * turn_rate / GRAVITY) if self.height_m else 0.0
        forward, inward = field.direction(bearing + math.pi / 2), field.direction(bearing + math.pi)
        right = mix((math.cos(bank), inward), (-math.sin(bank), field.up))
        down = mix((-math.sin(bank), inward), (-math.cos(bank), field.up))
        euler = math.atan2(forward[1], forward[0]), -math.asin(forward[2]), math.atan2(right[2], down[2])
        spin = 0.0, turn_rate * math.sin(bank), turn_rate * math.cos(bank)
        parts = [(TURRET_AZIMUTH, math.radians(-50)), (GUN_ELEVATION, 0.1)] if self.kind == TANK else []

        body = struct.pack(">3H2B", 1, 1, number, 1, len(parts)) + 2 * struct.pack(">2BH4B", *self.kind)
        body += struct.pack(">3f", *mix((self.speed, forward)))
        body += struct.pack(">3d3fI", *field.point(bearing, self.radius_m, self.height_m), *euler, 0)
        body += struct.pack(">B15x6f", 4, *mix((self.speed * turn_rate, inward)), *spin)
        body += struct.pack(">B11sI", 1, self.name.encode(), 0)
        return pdu(1, 1, body + b"".join(struct.pack(">4xIf4x", *part) for part in parts))


def detonation(location: Vector, event: int) -> bytes:
    return pdu(3, 2, struct.pack(">3H12x3H12x3d28xB3x", 1, 1, 1, 1, 1, event % 65536, *location, GROUND_IMPACT))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--to", default="127.0.0.1:3000", metavar="ADDR:PORT", help="default: %(default)s")
    parser.add_argument("--at", type=float, nargs=2, default=[44.072, -28.077], metavar=("LAT", "LON"))
    parser.add_argument("--seconds", type=float, default=math.inf, help="stop after this long")
    options = parser.parse_args()
    address, _, port = options.to.rpartition(":")
    if not address or not port.isdigit():
        parser.error("--to takes an address and a port, as in 127.0.0.1:3000")

    field = Field(*options.at)
    convoy = [("Tail", TRUCK), ("Cargo 2", TRUCK), ("Cargo 1", TRUCK), ("Guard", TANK), ("Lead", TANK)]
    entities = [Circler(name, kind, 250, 10, behind_m=-22 * place) for place, (name, kind) in enumerate(convoy)]
    entities += [Circler("Hover", HELICOPTER, 400, 40, height_m=300), Circler("Eagle", FIGHTER, 2000, 130, 1200)]
    print(f"sending entities 1:1:1 to 1:1:{len(entities)} to {options.to}; Ctrl-C stops")

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender, contextlib.suppress(KeyboardInterrupt):
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        start = time.monotonic()
        for second in itertools.takewhile(lambda second: second < options.seconds, itertools.count()):
            time.sleep(max(0.0, start + second - time.monotonic()))
            time_s = time.monotonic() - start
            pdus = [entity.entity_state(number, field, time_s) for number, entity in enumerate(entities, 1)]
            if second % 8 == 4:
                pdus.append(detonation(field.point(entities[4].bearing(time_s + 5), 300, 0), second))
            sender.sendto(b"".join(pdus), (address, int(port)))


if __name__ == "__main__":
    main()
