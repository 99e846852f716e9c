"""An SQF port: quotes, sweeps and responses."""
