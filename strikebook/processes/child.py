"""The program that the supervisor starts.

It reads its assignment from standard input, writes a line once it is serving, and stops when
standard input closes, so that it is never an orphan.
"""

import os
import sys

if __name__ == "__main__":
    # structlog loads rich if it can, which takes a quarter of a start and is of no use here.
    sys.modules["rich"] = None  # type: ignore[assignment]

    import msgspec

    from strikebook.processes.assignment import Assignment
    from strikebook.processes.service import run_process

    assignment = msgspec.json.decode(sys.stdin.buffer.readline(), type=Assignment)
    os._exit(run_process(assignment, is_supervised=True))  # Freeing the books would only delay us.
