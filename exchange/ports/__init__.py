"""Members' ports, inside the core: a protocol's requests in, and its numbered replies out.

They run in the sequence, so every reply, rejects included, can be made again from the journal.
"""
