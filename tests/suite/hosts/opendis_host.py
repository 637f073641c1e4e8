"""An independent DIS host, on the opendis package. Sends aircraft 1:2:3 once to a port on loopback.

Arguments: the port, then latitude, longitude, height, heading, pitch and roll.
"""

# mypy: disable-error-code="import"

import io
import math
import socket
import sys

from opendis.DataOutputStream import DataOutputStream
from opendis.dis7 import EntityStatePdu
from opendis.RangeCoordinates import GPS


def entity_state(latitude: float, longitude: float, height_m: float, *heading_pitch_roll: float) -> bytes:
    pdu = EntityStatePdu(entityAppearance=0, capabilities=0)
    pdu.pduType, pdu.protocolFamily, pdu.length, pdu.pduStatus, pdu.exerciseID = 1, 1, 144, 0, 1
    pdu.entityID.siteID, pdu.entityID.applicationID, pdu.entityID.entityID = 1, 2, 3
    pdu.entityType.entityKind, pdu.entityType.domain = 1, 2
    angles = map(math.radians, reversed(heading_pitch_roll))
    place = GPS().llarpy2ecef(math.radians(latitude), math.radians(longitude), height_m, *angles)
    pdu.entityLocation.x, pdu.entityLocation.y, pdu.entityLocation.z = place[:3]
    pdu.entityOrientation.psi, pdu.entityOrientation.theta, pdu.entityOrientation.phi = place[3:]
    stream = io.BytesIO()
    pdu.serialize(DataOutputStream(stream))
    return stream.getvalue()


if __name__ == "__main__":
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.sendto(entity_state(*map(float, sys.argv[2:])), ("127.0.0.1", int(sys.argv[1])))
