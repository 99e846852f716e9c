"""The core: commands in, events and feed messages out, and nothing else.

It reads no clock, socket or file, so the same commands always give the same bytes.
"""
