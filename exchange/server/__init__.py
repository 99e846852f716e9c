"""The core's process: the sockets and timers around the sequencer."""
