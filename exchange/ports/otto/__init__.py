"""An OTTO port: orders, crosses and allocations."""
