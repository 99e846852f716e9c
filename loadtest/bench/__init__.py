"""Times the core in-process: command bytes in, reply and feed bytes out, no socket and no disk."""
