"""Sends the OSC messages that a game would send to `treadle play ride --osc 9000`.

Run it as `python examples/ride_client.py 9000`.
"""

import argparse
import math
import time

from pythonosc.udp_client import SimpleUDPClient

FRAMES_PER_S = 60
MAX_SPEED_MPS = 7.0
MAP_WIDTH_M = 2.0


def ride(client: SimpleUDPClient, surfaces: list[str], seconds: float) -> None:
    """Sends the OSC messages of a simulated bicycle ride, in real time.

    The bike speeds up, crosses each surface, and brakes.
    """
    client.send_message("/bike/map_width_m", MAP_WIDTH_M)
    frames, distance_m, under_wheel = round(seconds * FRAMES_PER_S), 0.0, None
    started_s = time.monotonic()
    for frame in range(frames):
        speed_mps = MAX_SPEED_MPS * math.sin(math.pi * frame / frames)
        distance_m += speed_mps / FRAMES_PER_S
        client.send_message("/bike/speed_mps", speed_mps)

        # A game gets these three from a ray cast down from the front wheel.
        surface = surfaces[frame * len(surfaces) // frames]
        client.send_message("/bike/texture_u", distance_m / MAP_WIDTH_M % 1)
        client.send_message("/bike/texture_v", 0.5 + 0.3 * math.sin(distance_m / 5))
        if surface != under_wheel:
            client.send_message("/bike/surface", under_wheel := surface)

        # Should the game crash, the ride then fades out.
        if frame % (FRAMES_PER_S // 4) == 0:
            client.send_message("/bike/heartbeat", [])
        time.sleep(max(started_s + (frame + 1) / FRAMES_PER_S - time.monotonic(), 0))
    client.send_message("/bike/speed_mps", 0.0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("port", type=int)
    parser.add_argument("--seconds", type=float, default=12)
    parser.add_argument("--surfaces", nargs="+", default=["asphalt", "gravel", "leaves"])
    arguments = parser.parse_args()
    ride(SimpleUDPClient("127.0.0.1", arguments.port), arguments.surfaces, arguments.seconds)
