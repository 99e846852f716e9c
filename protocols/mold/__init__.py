"""MoldUDP64 1.00, which carries the feeds, and our way of joining one without multicast."""
