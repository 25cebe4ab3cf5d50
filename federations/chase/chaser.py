"""A chaser for the `chase` model, as an outside program.

It reads one sensation on each line of its input, and writes one action on each line of its output.
It remembers nothing between them, so a run can go on from a checkpoint with a new process.
"""

import json
import math
import sys
from typing import TypedDict


class Sensation(TypedDict):
    """The places of all balls at one time, on a torus of `size` by `size` metres."""

    time_s: float
    me: int
    quarry: int
    balls: list[list[float]]
    size: float
    speed: float


def velocity(seen: Sensation) -> list[float]:
    """Head for the quarry at full speed, across the edge if that is shorter."""
    size = seen["size"]
    here, there = seen["balls"][seen["me"]], seen["balls"][seen["quarry"]]
    dx, dy = (b - a - round((b - a) / size) * size for a, b in zip(here, there, strict=True))
    distance = max(math.sqrt(dx * dx + dy * dy), 1e-9)
    return [dx * seen["speed"] / distance, dy * seen["speed"] / distance]


def main() -> None:
    """Answer until the input ends."""
    for line in sys.stdin:
        print(json.dumps({"velocity": velocity(json.loads(line))}), flush=True)


if __name__ == "__main__":
    main()
