"""Feed recovery: re-requests, replay and snapshots, all from the feed logs."""

from gateways.recovery.gateway import RecoveryGateway, RecoverySockets, serve_recovery
from gateways.recovery.history import FeedHistory

__all__ = ["FeedHistory", "RecoveryGateway", "RecoverySockets", "serve_recovery"]
