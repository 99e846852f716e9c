"""CTI 3.0: the Clearing Trade Interface."""
