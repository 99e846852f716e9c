"""Reads a fuzzer's bytes as decisions, so that a small change of input is a small change of plot."""

_EDGES = (b"\0" * 8, b"\xff" * 8, b"\x7f" + b"\xff" * 7, b"\x80" + b"\0" * 7, b" " * 8, b"*       ")


class Choices:
    """Once the bytes run out, every decision is the first and plainest on offer."""

    def __init__(self, data):
        self._data, self._at = data, 0

    def __bool__(self):
        return self._at < len(self._data)

    def take(self, size):
        self._at += size
        return self._data[self._at - size : self._at].ljust(size, b"\0")

    def below(self, limit):
        size = 1 if limit <= 256 else (limit.bit_length() + 15) // 8
        return int.from_bytes(self.take(size)) % limit

    def pick(self, options):
        return options[self.below(len(options))]

    def one_in(self, times):
        return self.below(times) == times - 1

    def mostly(self, usual, extreme, one_in=16):
        return self.pick(extreme if self.one_in(one_in) else usual)

    def damage(self, message):
        """Return it with a byte changed, a field at its edge, a stretch gone or a new end."""
        damaged = bytearray(message)
        at, how = self.below(len(message) + 1), self.below(5)
        if how < 2:
            damaged[at : at + 1] = self.take(1)
        elif how == 2:
            width = min(self.pick((2, 4, 8)), len(message) - at)
            damaged[at : at + width] = self.pick(_EDGES)[:width]
        elif how == 3:
            del damaged[at : at + 1 + self.below(8)]
        else:
            damaged[at:] = self.take(self.below(4))
        return bytes(damaged)

    def split(self, data):
        """Return it in pieces, as TCP might deliver it."""
        sizes = [self.pick((1, 2, 3, 7, 50, 1000)) for _ in range(4)]
        pieces, at = [], 0
        while at < len(data):
            size = max(sizes[len(pieces) % 4], len(data) // 200)
            pieces.append(data[at : at + size])
            at += size
        return pieces
