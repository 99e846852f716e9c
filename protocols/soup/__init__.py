"""SoupBinTCP 3.00, which carries OTTO, SQF and feed recovery."""
