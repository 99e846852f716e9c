"""SQF 9.0: market-maker quoting."""
