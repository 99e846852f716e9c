"""The exchange itself: its configuration, engine, sequencer, journal and feed publishers."""
