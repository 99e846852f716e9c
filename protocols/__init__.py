"""Wire formats and session state machines. Nothing here does I/O except `clients`."""
