"""Everything that `import strikebook` offers."""

from protocols.clients.auctions import Auction
from protocols.clients.crosses import Cross, Disclosure, Party
from protocols.clients.cti import CtiClient
from protocols.clients.directory import Directory
from protocols.clients.errors import Disconnected, LoginRejected, Overrun, Rejected, UnknownSeries
from protocols.clients.feed import FeedAddresses, FeedClient
from protocols.clients.fills import Allocation
from protocols.clients.fix import FixClient, FixRefusal, FixRejected
from protocols.clients.fix_session import FixMessage
from protocols.clients.orders import Fill, Order, OrderLeg
from protocols.clients.otto import OttoClient
from protocols.clients.recovery import Recovery
from protocols.clients.sqf import Quote, SqfClient
from protocols.clients.strategies import Leg, Listing, Strategy
from protocols.mold.receiver import SessionChanged
from protocols.osi import Contract
from protocols.otto.codes import AuctionType, CancelReason, Capacity, RejectCode, Side, TimeInForce
from protocols.sqf.codes import Status
from strikebook.venue import Venue, VenueError

__all__ = [
    "Allocation",
    "Auction",
    "AuctionType",
    "CancelReason",
    "Capacity",
    "Contract",
    "Cross",
    "CtiClient",
    "Directory",
    "Disclosure",
    "Disconnected",
    "FeedAddresses",
    "FeedClient",
    "Fill",
    "FixClient",
    "FixMessage",
    "FixRefusal",
    "FixRejected",
    "Leg",
    "Listing",
    "LoginRejected",
    "Order",
    "OrderLeg",
    "OttoClient",
    "Overrun",
    "Party",
    "Quote",
    "Recovery",
    "RejectCode",
    "Rejected",
    "SessionChanged",
    "Side",
    "SqfClient",
    "Status",
    "Strategy",
    "TimeInForce",
    "UnknownSeries",
    "Venue",
    "VenueError",
]
