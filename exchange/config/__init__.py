"""The venue's configuration file: its schema, how it is read, and what it lists."""
