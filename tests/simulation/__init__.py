"""The real sessions, gateways, sequencer and engine, under a made-up clock, network and disk."""
