"""The router, which stands where the core stands when a venue has more than one partition.

`router` is a pure function of its journal, made of `routing`, `quoting`, `merging`, `replies`,
`operations` and `lanes`. `session` keeps it in step with its files, and `server` and `uplink` hold
the sockets.
"""
