"""Converts positions and rotations, as trackers and games give them, into parameters.

SOFA has x to the front, y to the left and z up. Unity has x to the right, y up and z to the front,
and its rotations go the other way round.
"""

import math

from treadle.engine.errors import TreadleError

Parameters = dict[str, float]

MAX_DISTANCE_M = 1000.0
# Looking this nearly straight up or down, yaw and roll are one and the same rotation.
GIMBAL_LOCK = 1e-6


def from_position(x: float, y: float, z: float) -> Parameters:
    """Converts a position in SOFA's axes, in metres, to azimuth, elevation and distance."""
    return {
        "azimuth_deg": math.degrees(math.atan2(y, x)),
        "elevation_deg": math.degrees(math.atan2(z, math.hypot(x, y))),
        "distance_m": min(math.hypot(x, y, z), MAX_DISTANCE_M),
    }


def from_unity_position(x: float, y: float, z: float) -> Parameters:
    """Converts a position in Unity's axes, in metres, to azimuth, elevation and distance."""
    return from_position(z, -x, y)


def from_angles(yaw: float, pitch: float, roll: float) -> Parameters:
    """Returns three angles in degrees as a Head's parameters."""
    return {"yaw_deg": yaw, "pitch_deg": pitch, "roll_deg": roll}


def from_unity_angles(x: float, y: float, z: float) -> Parameters:
    """Converts Unity's Euler angles to a Head's yaw, pitch and roll."""
    return from_angles(-y, -x, -z)


def from_quaternion(w: float, x: float, y: float, z: float) -> Parameters:
    """Converts a quaternion in SOFA's axes, of any length but 0, to yaw, pitch and roll."""
    length = math.hypot(w, x, y, z)
    if length == 0:
        raise TreadleError("a quaternion of four zeros is no rotation: straight ahead has w = 1.")
    w, x, y, z = (part / length for part in (w, x, y, z))
    ahead, left, up = 1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)
    level = math.hypot(ahead, left)
    if level < GIMBAL_LOCK:
        yaw, roll = math.atan2(2 * (w * z - x * y), 1 - 2 * (x * x + z * z)), 0.0
    else:
        yaw, roll = (
            math.atan2(left, ahead),
            math.atan2(2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
        )
    return from_angles(*map(math.degrees, (yaw, math.atan2(up, level), roll)))


def from_unity_quaternion(x: float, y: float, z: float, w: float) -> Parameters:
    """Converts a quaternion in Unity's axes and order to yaw, pitch and roll."""
    return from_quaternion(w, -z, x, -y)
