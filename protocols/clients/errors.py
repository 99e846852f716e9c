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

    def __init__(self, code: Enum, hint: str = "") -> None:
        reason = f"{code.name.lower().replace('_', ' ')} ({code.value})"
        super().__init__(f"{reason}: {hint}" if hint else reason)
        self.code = code
