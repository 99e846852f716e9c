"""What the clients raise."""

from enum import Enum


class LoginRejected(ConnectionError):
    """The venue refused the user, the password or the session."""


class Disconnected(ConnectionError):
    """The connection is gone, and with it the answer that was awaited."""


class Overrun(Exception):
    """Messages were dropped because nobody was reading them. Iteration may go on."""


class UnknownSeries(LookupError):
    pass


class Rejected(Exception):
    """The venue refused a request. `code` is the protocol's reason."""

    def __init__(self, code: Enum) -> None:
        super().__init__(f"{code.name.lower().replace('_', ' ')} ({code.value})")
        self.code = code
