"""Captures: writing the venue's traffic as pcap, reading anybody's, and exporting the tape."""
