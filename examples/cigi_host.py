#!/usr/bin/env python3
"""A CIGI 3.3 host for the demo terrain: flies a circle beside a wingman, and follows the ground by asking for it.

    ridgeline fly --cigi 127.0.0.1:8004
    python3 examples/cigi_host.py

It is asynchronous: it sends 30 times a second with timestamps, and the image generator extrapolates.
"""

import argparse
import contextlib
import math
import socket
import struct
import time
from collections.abc import Iterator

RATE_HZ = 30
RADIUS_M = 2000.0
SPEED = 70.0
CLEARANCE_M = 200.0
CLIMB_RATE = 12.0
LOOK_AHEAD_S = (0, 5, 10, 15, 20, 25, 30)
METRES_A_DEGREE = 111_200.0

OWNSHIP, WINGMAN = 0, 1
NO_MODEL, AIRCRAFT = 0, 3
HAT_HOT_RESPONSE = 102


def ig_control(frame: int, time_s: float) -> bytes:
    operate_with_timestamps_and_extrapolation = 0x3D
    ticks = int(time_s * 1e5) % 2**32
    return struct.pack(">5BxH2I8x", 1, 24, 3, 0, operate_with_timestamps_and_extrapolation, 0x8000, frame, ticks)


def entity_control(
    entity: int, kind: int, place: tuple[float, ...], roll_pitch_yaw: tuple[float, ...], parent: int | None = None
) -> bytes:
    """`place` is latitude, longitude and altitude, or with a parent metres forward, right and down from it."""
    active, attached, extrapolated = 1, 0 if parent is None else 4, 0x10
    header = struct.pack(">2BH3Bx2H", 2, 48, entity, active | attached, extrapolated, 255, kind, parent or 0)
    return header + struct.pack(">3f3d", *roll_pitch_yaw, *place)


def height_of_terrain_request(request: int, latitude: float, longitude: float) -> bytes:
    return struct.pack(">2BH2BH3d", 24, 32, request, 1, 0, 0, latitude, longitude, 0)


def heights(link: socket.socket) -> Iterator[tuple[int, float]]:
    """The id and height of each valid answer that has arrived."""
    with contextlib.suppress(BlockingIOError, ConnectionError):
        while datagram := link.recv(65536):
            order = ">" if datagram[6:8] == b"\x80\x00" else "<"
            while len(datagram) >= 16 and datagram[1]:
                packet, request, flags, height_m = struct.unpack_from(order + "BxHB3xd", datagram)
                if packet == HAT_HOT_RESPONSE and flags & 1:
                    yield request, height_m
                datagram = datagram[datagram[1] :]


def channel(text: str) -> tuple[str, int]:
    address, _, port = text.rpartition(":")
    return address, int(port)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--to", type=channel, nargs="+", default=[("127.0.0.1", 8004)], metavar="ADDR:PORT")
    parser.add_argument("--at", type=float, nargs=2, default=[44.072, -28.077], metavar=("LAT", "LON"))
    parser.add_argument("--seconds", type=float, default=math.inf, help="stop after this long")
    options = parser.parse_args()
    latitude, longitude = options.at

    def place(time_s: float) -> tuple[float, float]:
        bearing, degrees = SPEED * time_s / RADIUS_M, RADIUS_M / METRES_A_DEGREE
        east = degrees * math.sin(bearing) / math.cos(math.radians(latitude))
        return latitude + degrees * math.cos(bearing), longitude + east

    ground_m: dict[int, float] = {}
    altitude_m, climb, bank_deg = 700.0, 0.0, math.degrees(math.atan(SPEED**2 / RADIUS_M / 9.81))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link, contextlib.suppress(KeyboardInterrupt):
        link.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        link.setblocking(False)
        start, frame = time.monotonic(), 0
        while (time_s := frame / RATE_HZ) < options.seconds:
            time.sleep(max(0.0, start + time_s - time.monotonic()))
            ground_m.update(heights(link))
            shortfall_m = max(ground_m.values()) + CLEARANCE_M - altitude_m if ground_m else 0.0
            climb += (max(-CLIMB_RATE, min(CLIMB_RATE, shortfall_m / 8)) - climb) / RATE_HZ / 2
            altitude_m += climb / RATE_HZ
            heading_deg = (math.degrees(SPEED * time_s / RADIUS_M) + 90) % 360
            attitude = bank_deg, math.degrees(math.atan(climb / SPEED)), heading_deg

            datagram = ig_control(frame, time_s)
            datagram += entity_control(OWNSHIP, NO_MODEL, (*place(time_s), altitude_m), attitude)
            datagram += entity_control(WINGMAN, AIRCRAFT, (60, 18, 6), (0, 0, 0), parent=OWNSHIP)
            # Every channel draws, and the first one answers.
            requests = [height_of_terrain_request(ahead_s, *place(time_s + ahead_s)) for ahead_s in LOOK_AHEAD_S]
            for index, address in enumerate(options.to):
                link.sendto(datagram + b"".join(requests if index == 0 else []), address)
            if frame % RATE_HZ == 0:
                below = f"{altitude_m - ground_m[0]:.0f} m above the ground" if 0 in ground_m else "no answer yet"
                print(f"{time_s:4.0f} s: {altitude_m:.0f} m, {below}", flush=True)
            frame += 1


if __name__ == "__main__":
    main()
