"""One more player for a running Tileworld. It races the others to tiles, and takes them to holes.

It sees the world through the standard callbacks. What may conflict goes up as an action, which the
RTI judges together with those of the model's own agents: one gets the tile, and the rest are told.
"""

import argparse
import os
import random
import struct
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from rti import Fields, Rti, integer_time

# Whoever creates an object in an action chooses its handle, from 2^32 up.
ME = 0x7079_0000_0000
CLASSES = {
    "Agent": ["X", "Y", "Score", "Carrying"],
    "Object.Tile": ["X", "Y", "Type"],
    "Object.Hole": ["X", "Y", "Type", "Depth"],
    "Object.Obstacle": ["X", "Y"],
}
STEPS = [(1, 0), (0, 1), (-1, 0), (0, -1)]
GRANTED, CONFLICT = 0, 1
# The share of steps that go anywhere, which gets it out of dead ends.
WANDERING = 0.2

Cell = tuple[int, int]


@dataclass
class Thing:
    """An object, with the last value of each attribute."""

    handle: bytes
    kind: str
    values: dict[str, int] = field(default_factory=dict)

    @property
    def cell(self) -> Cell:
        return self.values["X"], self.values["Y"]


class Player:
    def __init__(self, rti: Rti, size: int) -> None:
        self.rti, self.size = rti, size
        self.classes: dict[str, bytes] = {}
        self.attributes: dict[tuple[str, str], bytes] = {}
        self.things: dict[bytes, Thing] = {}
        self.verdicts: Counter[int] = Counter()
        self.random = random.Random(0)  # Seeded, so that the run repeats.

    def join(self, federation: str) -> None:
        rti = self.rti
        rti.call(
            "joinFederationExecutionWithNameRequest",
            federateName="python",
            federateType="player",
            federationName=federation,
        )
        for kind, names in CLASSES.items():
            handle = rti.call("getObjectClassHandleRequest", objectClassName=kind).result
            self.classes[kind] = handle.data
            attributes = [
                rti.call("getAttributeHandleRequest", objectClass=handle, attributeName=name).result
                for name in names
            ]
            self.attributes.update(
                {(kind, n): a.data for n, a in zip(names, attributes, strict=True)}
            )
            for service in ("publish", "subscribe"):
                rti.post(
                    f"{service}ObjectClassAttributesRequest",
                    objectClass=handle,
                    attributes={"attributeHandle": attributes},
                )
        rti.post("enableTimeRegulationRequest", lookahead=integer_time(1))
        self.listen("timeRegulationEnabled")
        rti.post("enableTimeConstrainedRequest")
        self.listen("timeConstrainedEnabled")
        # The run starts once its guests have achieved this point. Someone must open it first.
        rti.post(
            "registerFederationSynchronizationPointRequest",
            synchronizationPointLabel="fedstep.start",
        )
        rti.post(
            "synchronizationPointAchievedRequest",
            synchronizationPointLabel="fedstep.start",
            successfully=True,
        )
        self.listen("federationSynchronized")

    def play(self, cycles: int) -> None:
        """The world is built with the timestamp 1, and cycle c has the timestamp c + 1."""
        me = struct.pack(">Q", ME)
        start = self.encode("Agent", X=self.size // 2, Y=self.size // 2, Score=0, Carrying=0)
        agent = {"data": self.classes["Agent"]}
        parts = [{"create": {"object": {"data": me}, "object_class": agent, "values": start}}]
        action: Fields = {"parts": parts}
        for time in range(1, cycles + 2):
            actions = {"plain": [{"actor": ME, **action}]}
            self.rti.post("submit_actions_request", time=integer_time(time), actions=actions)
            self.rti.post("timeAdvanceRequestRequest", time=integer_time(time))
            self.listen("timeAdvanceGrant")
            action = self.decide(self.things[me])
        score, won, lost = (
            self.things[me].values["Score"],
            self.verdicts[GRANTED],
            self.verdicts[CONFLICT],
        )
        print(f"scored {score}; won {won} contests and lost {lost}")
        self.rti.call("resignFederationExecutionRequest")

    def decide(self, me: Thing) -> Fields:
        """A step toward the nearest tile or hole, or an action on it if it is next door."""
        wanted = "Object.Hole" if me.values["Carrying"] else "Object.Tile"
        goals = [thing for thing in self.things.values() if thing.kind == wanted]
        goal = min(
            goals, key=lambda thing: (distance(thing.cell, me.cell), thing.handle), default=me
        )
        if goal is not me and distance(goal.cell, me.cell) <= 1:
            parts = self.drop(me, goal) if me.values["Carrying"] else self.pick_up(me, goal)
            return {"number": 0, "parts": parts}
        taken = {thing.cell for thing in self.things.values() if thing.kind != "Agent"}
        around = [(me.cell[0] + dx, me.cell[1] + dy) for dx, dy in STEPS]
        free = [
            cell for cell in around if cell not in taken and all(0 <= at < self.size for at in cell)
        ]
        x, y = min(free, key=lambda cell: distance(cell, goal.cell), default=me.cell)
        if free and self.random.random() < WANDERING:
            x, y = self.random.choice(free)
        return {"parts": [self.update(me, X=x, Y=y)]}

    def pick_up(self, me: Thing, tile: Thing) -> list[Fields]:
        return [
            {"delete": {"data": tile.handle}},
            self.update(me, Carrying=tile.values["Type"]),
            count("tiles_picked_up"),
        ]

    def drop(self, me: Thing, hole: Thing) -> list[Fields]:
        points = 3 if me.values["Carrying"] == hole.values["Type"] else 1
        parts = [self.update(me, Carrying=0, Score=me.values["Score"] + points)]
        parts += [count("tiles_dropped"), count("tiles_in_holes"), count("score", points)]
        if hole.values["Depth"] == 1:
            return [*parts, {"delete": {"data": hole.handle}}, count("holes_filled")]
        return [*parts, self.update(hole, Depth=hole.values["Depth"] - 1)]

    def update(self, thing: Thing, **values: int) -> Fields:
        return {
            "update": {
                "object": {"data": thing.handle},
                "values": self.encode(thing.kind, **values),
            }
        }

    def encode(self, kind: str, **values: int) -> Fields:
        """Every attribute of Tileworld is an HLAinteger32BE."""
        entries = [
            {
                "attributeHandle": {"data": self.attributes[kind, name]},
                "value": struct.pack(">i", value),
            }
            for name, value in values.items()
        ]
        return {"attributeHandleValue": entries}

    def listen(self, last: str) -> None:
        for name, message in self.rti.callbacks_until(last):
            self.take_in(name, message)

    def take_in(self, name: str, message: Any) -> None:
        if name == "discoverObjectInstance":
            kind = next(
                kind for kind, handle in self.classes.items() if handle == message.objectClass.data
            )
            self.things[message.objectInstance.data] = Thing(message.objectInstance.data, kind)
        elif name.startswith("reflectAttributeValues"):
            thing = self.things[message.objectInstance.data]
            names = {self.attributes[thing.kind, name]: name for name in CLASSES[thing.kind]}
            for entry in message.attributeValues.attributeHandleValue:
                (value,) = struct.unpack(">i", entry.value)
                thing.values[names[entry.attributeHandle.data]] = value
        elif name.startswith("removeObjectInstance"):
            del self.things[message.objectInstance.data]
        elif name == "action_outcomes":
            self.verdicts.update(outcome.verdict for outcome in message.outcomes)


def distance(a: Cell, b: Cell) -> int:
    return abs(a[0] - b[0]) + abs(a[1] - b[1])


def count(metric: str, amount: int = 1) -> Fields:
    return {"count": {"metric": metric, "amount": amount}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rti", default=os.environ.get("FEDSTEP_RTI", "127.0.0.1:15160"))
    parser.add_argument("--federation", default=os.environ.get("FEDSTEP_FEDERATION", "fedstep"))
    parser.add_argument("--cycles", type=int, default=100, help="as many as the run has")
    parser.add_argument("--size", type=int, default=50, help="the width and height of the world")
    options = parser.parse_args()
    rti = Rti(options.rti)
    try:
        player = Player(rti, options.size)
        player.join(options.federation)
        player.play(options.cycles)
    finally:
        rti.close()


if __name__ == "__main__":
    main()
