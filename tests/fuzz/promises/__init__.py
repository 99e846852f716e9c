"""What the rules promise of each command, judged from the ledger and the book around it."""
