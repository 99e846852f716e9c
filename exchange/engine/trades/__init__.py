"""What can happen to a trade after it is made: Rules 707, 711(b), 720 and 720A."""
