"""FIX 4.2, in the options dialect of Nasdaq ISE."""
