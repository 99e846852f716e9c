"""The Clearing Trade Interface."""
