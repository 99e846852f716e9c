"""A journal replicated on NATS JetStream: the cores that lead and follow it, and their front."""
