"""The sequencer: it puts commands in order, writes them down, and only then runs them."""
