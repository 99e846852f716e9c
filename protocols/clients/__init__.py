"""Asyncio clients for OTTO, SQF, FIX, CTI and the feeds."""
