"""The acceptor's end of one FIX connection. It owns no socket and no clock."""

from typing import Final

from protocols.fix import message as faults
from protocols.fix.dialect import BEGIN_STRING, SESSION_TYPES
from protocols.fix.framing import Framer, TooLarge
from protocols.fix.ledger import Ledger
from protocols.fix.message import Fault, Message, parse
from protocols.fix.outbound import Outbound
from protocols.fix.values import epoch_seconds, timestamp

LOGON_SECONDS: Final = 30
MAX_CLOCK_SKEW_SECONDS: Final = 120
MAX_HELD: Final = 1000
"""Messages kept while a gap is open. Later ones are dropped, since the resend covers them."""

# Rule 711(d)(vii).
MIN_HEARTBEAT_SECONDS: Final = 1
MAX_HEARTBEAT_SECONDS: Final = 30

_BEGIN_STRING: Final = BEGIN_STRING.encode()
_YES: Final = 0x59
_TRAILER_SIZE: Final = len(b"\x0110=000\x01")
_SECOND: Final = 1_000_000_000
_ROUTES: Final = {115: 128, 116: 129, 144: 145, 128: 115, 129: 116, 145: 144}


class Now:
    """Timers run on `monotonic_ns`; messages are stamped from `epoch_ns`."""

    def __init__(self, monotonic_ns: int, epoch_ns: int) -> None:
        self.monotonic_ns = monotonic_ns
        self.epoch_seconds = epoch_ns // _SECOND
        self.text: bytes = timestamp(epoch_ns // 1_000_000)


class FixSession:
    """After the first `logon` appears, it reads no further until `accept` or `refuse` is called."""

    def __init__(self, now: Now, takes_participation: bool = False) -> None:
        self._takes_participation = takes_participation
        self.logon: Message | None = None
        self.end_reason = ""
        """Set once the session is over: send what output remains, and close the socket."""
        self.is_logged_on = False
        self._now = now
        self.has_been_asked_to_resend = False
        self.inbound_to_lose = 0
        self.outbound_to_lose = 0
        """Faults on demand: the next application messages are lost, unless they are resent."""
        self._framer = Framer()
        self._framer.skips_garbage = False
        self._comp_ids: list[tuple[int, bytes]] = []
        self._ledger: Ledger | None = None
        self._outbound: Outbound | None = None
        self._held: dict[int, Message] = {}
        self._resend_awaited_through = 0
        self._application: list[Message] = []
        self._interval_ns = 0
        self._heard_ns = self._sent_ns = now.monotonic_ns
        self._has_tested = False

    # ---- logging on

    def accept(self, ledger: Ledger, persistent_timeout_ms: int, now: Now) -> None:
        """Answer the Logon. Its HeartBtInt may be 0 only to take the port's persistent timeout."""
        logon = self.logon
        assert logon is not None
        self._now = now
        seconds = int(logon.get(108) or "0")
        is_in_range = MIN_HEARTBEAT_SECONDS <= seconds <= MAX_HEARTBEAT_SECONDS
        if logon.fault is not None:
            return self.refuse(ledger, logon.fault.text, now)
        if not is_in_range and (seconds or not persistent_timeout_ms):
            bounds = f"{MIN_HEARTBEAT_SECONDS} to {MAX_HEARTBEAT_SECONDS}"
            return self.refuse(ledger, f"HeartBtInt must be {bounds} seconds", now)
        resets = logon.get(141) == "Y"
        if logon.sequence < (1 if resets else ledger.next_in):
            return self.refuse(ledger, _too_low(logon, ledger), now)
        if resets:
            ledger.reset()
        self._ledger, self._outbound = ledger, Outbound(ledger)
        self.is_logged_on = self._framer.skips_garbage = True
        self._interval_ns = seconds * _SECOND or persistent_timeout_ms * 1_000_000
        self._heard_ns = now.monotonic_ns
        self._send("A", f"98=0\x01108={seconds}\x01" + ("141=Y\x01" if resets else ""))
        if logon.sequence > ledger.next_in:
            return self._hold(logon, ledger)
        ledger.next_in += 1
        return None

    def refuse(self, ledger: Ledger, reason: str, now: Now) -> None:
        """Answer the Logon with a Logout."""
        self._ledger, self._outbound = ledger, Outbound(ledger)
        self.log_out(reason, now)

    def _read_logon(self, message: Message) -> None:
        if message.type != "A":
            self.end_reason = "the first message is no Logon"
        elif message.raw(8) != _BEGIN_STRING:
            self.end_reason = f"the BeginString is not {BEGIN_STRING}"
        elif not message.get(52) or self._is_stale(message):
            self.end_reason = "the Logon's SendingTime is not the present time in UTC"
        else:
            self.logon = message
            self._comp_ids = [(49, message.raw(49)), (56, message.raw(56))]

    # ---- input

    def receive(self, data: bytes, now: Now) -> list[Message]:
        """Return the application messages that are now in sequence and well formed."""
        self._now = now
        if self.is_logged_on:
            self.excuse_silence(now.monotonic_ns)
        if not self.end_reason:
            self._framer.feed(data)
        while not self.end_reason and (self.is_logged_on or self.logon is None):
            try:
                raw = self._framer.next_message()
            except TooLarge as error:
                self.log_out(str(error), now)
                break
            message = None if raw is None else parse(raw, True, self._takes_participation)
            if not self.is_logged_on and (self._framer.garbled or (raw and message is None)):
                self.end_reason = "the first message is garbled"
            elif raw is None:
                break
            elif message is not None and self._ledger is not None:
                if not (self.inbound_to_lose and self._loses_inbound(message)):
                    self._screen(message, self._ledger)
            elif message is not None:
                self._read_logon(message)
        application, self._application = self._application, []
        return application

    def _screen(self, message: Message, ledger: Ledger) -> None:
        """Deal with whatever does not wait for its turn in the sequence."""
        number, is_sound = message.sequence, message.fault is None
        expected = ledger.next_in
        if not message.holds(8, _BEGIN_STRING):
            self.log_out(f"the BeginString is not {BEGIN_STRING}", self._now)
        elif number < 0 or not message.has(34):
            self.log_out("MsgSeqNum is missing or is no number", self._now)
        elif (fault := self._find_fatal_fault(message)) is not None:
            self._use_up(number, ledger)
            self._reject(message, fault)
            self.log_out(fault.text, self._now)
        elif is_sound and message.type == "5":
            self._use_up(number, ledger)
            self._send("5", "")
            self.end_reason = "logout"
        elif is_sound and message.type == "2":
            assert self._outbound is not None
            self.has_been_asked_to_resend = True
            if not self._outbound.resend(int(message.get(7)), int(message.get(16))):
                self.log_out("too many ResendRequests at once", self._now)
            self._use_up(number, ledger)
        elif is_sound and message.type == "4" and message.get(123) != "Y":
            self._move_to(message, expected, ledger)
        elif number > expected:
            self._hold(message, ledger)
        elif number == expected:
            self._process(message, ledger)
        elif message.get(43) != "Y":
            self.log_out(_too_low(message, ledger), self._now)
        elif (fault := _find_duplicate_fault(message)) is not None:
            self._reject(message, fault)
        if self._held:
            self._release(ledger)

    def _find_fatal_fault(self, message: Message) -> Fault | None:
        for tag, comp_id in self._comp_ids:
            if message.has(tag) and not message.holds(tag, comp_id):
                return Fault(faults.WRONG_COMP_ID, tag, f"{faults.describe(tag)} is wrong")
        if self._is_stale(message):
            text = f"SendingTime is over {MAX_CLOCK_SKEW_SECONDS} s from the present time in UTC"
            return Fault(faults.BAD_SENDING_TIME, 52, text)
        if (
            message.letter(43) == _YES
            and message.get(52)
            and _is_later(message.get(122), message.get(52))
        ):
            return Fault(faults.BAD_SENDING_TIME, 122, "OrigSendingTime is after SendingTime")
        return None

    def _is_stale(self, message: Message) -> bool:
        start, end = message.place(52)
        skew: int = epoch_seconds(message.data, start, end) - self._now.epoch_seconds
        return message.has(52) and abs(skew) > MAX_CLOCK_SKEW_SECONDS

    def _use_up(self, number: int, ledger: Ledger) -> None:
        if number == ledger.next_in:
            ledger.next_in += 1

    def _process(self, message: Message, ledger: Ledger) -> None:
        ledger.next_in += 1
        fault = message.fault or _find_duplicate_fault(message)
        if message.type == "3" or message is self.logon:
            return  # Answering a Reject could go on for ever.
        if fault is not None:
            self._reject(message, fault)
        elif message.type == "j":
            return  # As could answering this.
        elif message.type not in SESSION_TYPES:
            self._application.append(message)
        elif message.type == "1":
            self._send("0", f"112={message.get(112)}\x01")
        elif message.type == "4":
            self._move_to(message, ledger.next_in, ledger)
        elif message.type == "A":
            self.log_out("already logged on", self._now)

    def _move_to(self, reset: Message, lowest: int, ledger: Ledger) -> None:
        if int(reset.get(36)) >= lowest:
            ledger.next_in = int(reset.get(36))
        else:
            self._reject(reset, Fault(faults.VALUE_OUT_OF_RANGE, 36, f"NewSeqNo is below {lowest}"))

    def _hold(self, message: Message, ledger: Ledger) -> None:
        if len(self._held) < MAX_HELD:
            self._held[message.sequence] = message
        if ledger.next_in > self._resend_awaited_through:
            self._request_resend(message.sequence, ledger)

    def _request_resend(self, exposed_by: int, ledger: Ledger) -> None:
        self._resend_awaited_through = exposed_by - 1
        self._send("2", f"7={ledger.next_in}\x0116=0\x01")

    def _release(self, ledger: Ledger) -> None:
        if ledger.next_in in self._held or ledger.next_in > self._resend_awaited_through:
            while not self.end_reason and ledger.next_in in self._held:
                self._process(self._held.pop(ledger.next_in), ledger)
            self._held = {n: held for n, held in self._held.items() if n > ledger.next_in}
            if self._held and ledger.next_in > self._resend_awaited_through and not self.end_reason:
                self._request_resend(min(self._held), ledger)  # There is a second gap.

    # ---- output

    def _send(self, msg_type: str, rest: str) -> None:
        assert self._ledger is not None
        self._ledger.add(msg_type, self._now.text, rest)
        self._sent_ns = self._now.monotonic_ns

    def _reject(self, message: Message, fault: Fault) -> None:
        rest = "".join(
            [f"{to}={message.get(tag)}\x01" for tag, to in _ROUTES.items() if message.get(tag)]
        )
        rest += f"45={message.get(34)}\x01"
        if fault.tag is not None:
            rest += f"371={fault.tag}\x01"
        if message.type and message.type.isascii() and message.type.isprintable():
            rest += f"372={message.type}\x01"
        if fault.reason != faults.NO_CODE:
            rest += f"373={fault.reason}\x01"
        self._send("3", f"{rest}58={fault.text}\x01")

    def log_out(self, reason: str, now: Now) -> None:
        """End the session: with a Logout if we know whose it is, and otherwise without a word."""
        self._now = now
        if self._ledger is not None and not self.end_reason:
            self._send("5", f"58={reason}\x01")
        self.end_reason = self.end_reason or reason

    @property
    def has_output(self) -> bool:
        return self._outbound is not None and self._outbound.is_behind

    def take_output(self, now: Now) -> bytes:
        """Return some of what is to be sent, whoever added it to the ledger."""
        assert self._outbound is not None
        self._sent_ns = now.monotonic_ns
        output = self._outbound.take(now.text)
        return self._lose_outbound(output, now) if self.outbound_to_lose else output

    # ---- faults on demand

    def _loses_inbound(self, message: Message) -> bool:
        """After the last, a TestRequest draws the message that shows us the gap."""
        if message.type in SESSION_TYPES or message.letter(43) == _YES:
            return False
        self.inbound_to_lose -= 1
        if not self.inbound_to_lose:
            self._send("1", f"112={self._now.text.decode()}\x01")
        return True

    def _lose_outbound(self, output: bytes, now: Now) -> bytes:
        """Return what survives. After the last, a Heartbeat shows the member the gap."""
        survivors: list[bytes] = []
        at = 0
        while self.outbound_to_lose and at < len(output):
            end = output.index(b"\x0110=", at) + _TRAILER_SIZE
            message, at = output[at:end], end
            msg_type = message.split(b"\x01", 3)[2].removeprefix(b"35=").decode()
            if msg_type in SESSION_TYPES or b"\x0143=Y\x01" in message:
                survivors.append(message)
            else:
                self.outbound_to_lose -= 1
        if not self.outbound_to_lose:
            self._now = now
            self._send("0", "")
        return b"".join(survivors) + output[at:]

    # ---- time

    def excuse_silence(self, now_ns: int) -> None:
        """Rule 711(d), our reading: any bytes are a heartbeat."""
        if self.is_logged_on:
            self._heard_ns = now_ns
            self._has_tested = False

    def advance(self, now: Now) -> None:
        """A TestRequest follows one interval of silence, and the logoff one and a half.

        So a heartbeat that is on time is never late.
        """
        self._now = now
        silence = now.monotonic_ns - self._heard_ns
        if self.end_reason:
            return
        if not self.is_logged_on:
            if silence >= LOGON_SECONDS * _SECOND:
                self.end_reason = f"no Logon for {LOGON_SECONDS} s"
        elif silence >= self._interval_ns * 3 // 2:
            self.log_out(f"no heartbeat for {self.timeout_ms} ms", now)
        elif silence >= self._interval_ns and not self._has_tested:
            self._has_tested = True
            self._send("1", f"112={now.text.decode()}\x01")
        elif now.monotonic_ns - self._sent_ns >= self._interval_ns:
            self._send("0", "")

    @property
    def timeout_ms(self) -> int:
        """The silence after which the member is logged off."""
        return self._interval_ns * 3 // 2_000_000

    @property
    def deadline_ns(self) -> int | None:
        """When `advance` next has something to do."""
        if self.end_reason:
            return None
        if not self.is_logged_on:
            return self._heard_ns + LOGON_SECONDS * _SECOND
        patience = self._interval_ns * 3 // 2 if self._has_tested else self._interval_ns
        return min(self._heard_ns + patience, self._sent_ns + self._interval_ns)


def _too_low(message: Message, ledger: Ledger) -> str:
    return f"MsgSeqNum too low, expecting {ledger.next_in} but received {message.sequence}"


def _is_later(one: str, other: str) -> bool:
    """Compare timestamps no more finely than the coarser is written."""
    return one[: len(other)] > other[: len(one)]


def _find_duplicate_fault(message: Message) -> Fault | None:
    if message.letter(43) == _YES and not message.get(122) and message.type != "4":
        return Fault(faults.TAG_MISSING, 122, "OrigSendingTime (122) is missing")
    return None
