"""What the core keeps on disk: the journal, and snapshots that shorten its replay."""
