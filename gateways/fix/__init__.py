"""The FIX gateways: order entry, and FIX DROP."""
