"""A small client for Fedstep's gRPC stream, on grpcio and the schema alone."""

import os
import queue
import struct
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import grpc

# grpcio compiles the schema at import, and finds it on the path.
sys.path.append(str(Path(__file__).resolve().parents[2] / "proto" / "schema"))
messages, services = grpc.protos_and_services("fedstep/v1/rti.proto")

Fields = dict[str, Any]


class Refused(Exception):
    """The RTI refused a call."""


def integer_time(value: int) -> Fields:
    """A time or a lookahead in a federation with HLAinteger64Time."""
    return {"data": struct.pack(">q", value)}


class Rti:
    """One federate's connection. A call is the name of its request, and that request's fields."""

    def __init__(self, address: str) -> None:
        token = os.environ.get("FEDSTEP_TOKEN")
        options = [("grpc.max_receive_message_length", 64 << 20), ("grpc.enable_http_proxy", 0)]
        self._channel = grpc.insecure_channel(address, options)
        self._up: queue.Queue[Any] = queue.Queue()
        self._down = services.RtiStub(self._channel).Session(
            iter(self._up.get, None),
            metadata=[("authorization", f"Bearer {token}")] if token else [],
        )
        self._posted: list[Fields] = []
        self._callbacks: deque[tuple[str, Any]] = deque()
        self.call("connectRequest")

    def post(self, name: str, /, **fields: Any) -> None:
        """Adds a call to the next frame. It is answered only if it is refused."""
        # The standard's names are in camel case, and those of Fedstep's extensions are not.
        kind = "extension" if "_" in name else "standard"
        self._posted.append({"quiet": True, kind: {name: fields}})

    def call(self, name: str, /, **fields: Any) -> Any:
        """Makes a call, and gives its response."""
        self.post(name, **fields)
        self._posted[-1]["quiet"] = False
        while (response := self._exchange()) is None:
            pass
        return response

    def callbacks_until(self, last: str) -> Iterator[tuple[str, Any]]:
        """Sends what was posted, and gives each callback's name and message, up to `last`."""
        while True:
            while not self._callbacks:
                self._exchange()
            name, message = self._callbacks.popleft()
            if name == last:
                return
            yield name, message

    def close(self) -> None:
        """Ends the stream."""
        self._up.put(None)
        self._channel.close()

    def _exchange(self) -> Any:
        if self._posted:
            self._up.put(messages.FrameUp(requests=self._posted))
            self._posted = []
        response = None
        for event in next(self._down).events:
            if event.HasField("answer"):
                name, response = _chosen(getattr(event.answer, event.answer.WhichOneof("response")))
                if name == "exceptionData":
                    raise Refused(f"{response.exceptionName}: {response.details}")
            else:
                self._callbacks.append(_chosen(getattr(event, event.WhichOneof("event"))))
        return response


def _chosen(envelope: Any) -> tuple[str, Any]:
    """The name and the message of the one field that an envelope has."""
    [(field, message)] = envelope.ListFields()
    return field.name, message
