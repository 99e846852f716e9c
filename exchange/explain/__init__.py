"""An order's story, told from the journal."""
