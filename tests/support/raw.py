"""A SoupBinTCP client that does only what it is told, so that it can be silent or wrong."""

import socket

from protocols.otto import reports as otto
from protocols.sqf import reports as sqf


class RawSoup:
    def __init__(self, address, service):
        self.socket = socket.create_connection(tuple(address), timeout=40)
        self._file = self.socket.makefile("rb")
        self._codec = sqf.REPORTS if service.startswith("sqf") else otto.REPORTS
        self.farewell = ""

    def close(self):
        self._file.close()
        self.socket.close()

    def write(self, kind, payload=b""):
        self.socket.sendall((len(payload) + 1).to_bytes(2) + kind + payload)

    def send(self, message):
        self.write(b"U", message.encode())

    def read(self, heartbeats=False):
        """Return the next packet's type and payload, or None once the venue has hung up."""
        while True:
            try:
                body = self._file.read(int.from_bytes(self._file.read(2)))
            except ConnectionResetError:
                return None
            if body[:1] == b"+":
                self.farewell = body[1:].decode()
            elif body != b"H" or heartbeats:
                return (body[:1], body[1:]) if body else None

    def try_login(self, user, password="secret", session="", sequence=0, timeout=""):
        self.write(b"L", f"{user:6}{password:10}{session:10}{sequence:<20}{timeout}".encode())
        return self.read()

    def login(self, *who, **terms):
        kind, payload = self.try_login(*who, **terms)
        assert kind == b"A"
        self.session, self.first = payload[:10].decode(), int(payload[10:])
        return self

    def message(self):
        return self._codec.decode(self.read()[1])

    def wait_for(self, kind):
        while not isinstance(message := self.message(), kind):
            pass
        return message

    def read_to_the_end(self):
        return list(iter(self.read, None))
