"""Asyncio clients for OTTO, SQF and the feeds."""
