"""The dialect, as tables. Validation and the QuickFIX data dictionary are both made from them."""

from typing import Final, NamedTuple

BEGIN_STRING: Final = "FIX.4.2"


class Field(NamedTuple):
    name: str
    type: str
    """As QuickFIX names it."""
    values: str = ""
    """`VALUE=MEANING` pairs, if only some values are allowed."""

    @property
    def meanings(self) -> dict[str, str]:
        return dict(pair.split("=") for pair in self.values.split())


FIELDS: Final = {
    1: Field("Account", "STRING"),
    6: Field("AvgPx", "PRICE"),
    7: Field("BeginSeqNo", "INT"),
    8: Field("BeginString", "STRING"),
    9: Field("BodyLength", "INT"),
    10: Field("CheckSum", "STRING"),
    11: Field("ClOrdID", "STRING"),
    14: Field("CumQty", "QTY"),
    16: Field("EndSeqNo", "INT"),
    17: Field("ExecID", "STRING"),
    18: Field(
        "ExecInst",
        "MULTIPLEVALUESTRING",
        "1=REPRICE 6=ADD_LIQUIDITY G=ALL_OR_NONE H=PERSIST Q=DO_NOT_PERSIST f=ISO h=DO_NOT_ROUTE",
    ),
    19: Field("ExecRefID", "STRING"),
    20: Field("ExecTransType", "CHAR", "0=NEW 1=CANCEL 2=CORRECT 3=STATUS"),
    21: Field("HandlInst", "CHAR", "1=AUTOMATED_PRIVATE 2=AUTOMATED_PUBLIC 3=MANUAL"),
    22: Field("IDSource", "STRING", "8=EXCHANGE_SYMBOL"),
    30: Field("LastMkt", "EXCHANGE"),
    31: Field("LastPx", "PRICE"),
    32: Field("LastShares", "QTY"),
    34: Field("MsgSeqNum", "INT"),
    35: Field("MsgType", "STRING"),
    36: Field("NewSeqNo", "INT"),
    37: Field("OrderID", "STRING"),
    38: Field("OrderQty", "QTY"),
    39: Field(
        "OrdStatus",
        "CHAR",
        "0=NEW 1=PARTIALLY_FILLED 2=FILLED 3=DONE_FOR_DAY 4=CANCELED 5=REPLACED 6=PENDING_CANCEL"
        " 8=REJECTED E=PENDING_REPLACE",
    ),
    40: Field("OrdType", "CHAR", "1=MARKET 2=LIMIT 3=STOP 4=STOP_LIMIT"),
    41: Field("OrigClOrdID", "STRING"),
    43: Field("PossDupFlag", "BOOLEAN"),
    44: Field("Price", "PRICE"),
    45: Field("RefSeqNum", "INT"),
    48: Field("SecurityID", "STRING"),
    49: Field("SenderCompID", "STRING"),
    50: Field("SenderSubID", "STRING"),
    52: Field("SendingTime", "UTCTIMESTAMP"),
    53: Field("Shares", "QTY"),
    54: Field("Side", "CHAR", "1=BUY 2=SELL 5=SELL_SHORT 6=SELL_SHORT_EXEMPT"),
    55: Field("Symbol", "STRING"),
    56: Field("TargetCompID", "STRING"),
    57: Field("TargetSubID", "STRING"),
    58: Field("Text", "STRING"),
    59: Field("TimeInForce", "CHAR", "0=DAY 1=GTC 2=OPG 3=IOC 4=FOK 6=GTD"),
    60: Field("TransactTime", "UTCTIMESTAMP"),
    70: Field("AllocID", "STRING"),
    71: Field("AllocTransType", "CHAR", "0=NEW"),
    73: Field("NoOrders", "INT"),
    75: Field("TradeDate", "LOCALMKTDATE"),
    76: Field("ExecBroker", "STRING"),
    77: Field("OpenClose", "CHAR", "O=OPEN C=CLOSE"),
    78: Field("NoAllocs", "INT"),
    80: Field("AllocShares", "QTY"),
    87: Field("AllocStatus", "INT", "0=ACCEPTED 1=REJECTED"),
    88: Field(
        "AllocRejCode",
        "INT",
        "0=UNKNOWN_ACCOUNT 1=BAD_QUANTITY 3=UNKNOWN_BROKER 5=UNKNOWN_ORDER 7=OTHER",
    ),
    97: Field("PossResend", "BOOLEAN"),
    98: Field("EncryptMethod", "INT", "0=NONE"),
    99: Field("StopPx", "PRICE"),
    100: Field("ExDestination", "EXCHANGE"),
    102: Field("CxlRejReason", "INT", "0=TOO_LATE 1=UNKNOWN_ORDER 2=DISCRETION 3=ALREADY_PENDING"),
    103: Field(
        "OrdRejReason",
        "INT",
        "0=DISCRETION 1=UNKNOWN_SYMBOL 2=CLOSED 3=OVER_A_LIMIT 4=TOO_LATE 5=UNKNOWN_ORDER"
        " 6=DUPLICATE 11=UNSUPPORTED 13=BAD_QUANTITY 99=OTHER",
    ),
    108: Field("HeartBtInt", "INT"),
    110: Field("MinQty", "QTY"),
    111: Field("MaxFloor", "QTY"),
    112: Field("TestReqID", "STRING"),
    115: Field("OnBehalfOfCompID", "STRING"),
    116: Field("OnBehalfOfSubID", "STRING"),
    122: Field("OrigSendingTime", "UTCTIMESTAMP"),
    123: Field("GapFillFlag", "BOOLEAN"),
    124: Field("NoExecs", "INT"),
    128: Field("DeliverToCompID", "STRING"),
    129: Field("DeliverToSubID", "STRING"),
    141: Field("ResetSeqNumFlag", "BOOLEAN"),
    144: Field("OnBehalfOfLocationID", "STRING"),
    145: Field("DeliverToLocationID", "STRING"),
    150: Field(
        "ExecType",
        "CHAR",
        "0=NEW 1=PARTIAL_FILL 2=FILL 3=DONE_FOR_DAY 4=CANCELED 5=REPLACED 6=PENDING_CANCEL"
        " 8=REJECTED D=RESTATED E=PENDING_REPLACE",
    ),
    151: Field("LeavesQty", "QTY"),
    167: Field("SecurityType", "STRING", "OPT=OPTION MLEG=MULTILEG CS=STOCK"),
    168: Field("EffectiveTime", "UTCTIMESTAMP"),
    200: Field("MaturityMonthYear", "MONTHYEAR"),
    201: Field("PutOrCall", "INT", "0=PUT 1=CALL"),
    202: Field("StrikePrice", "PRICE"),
    204: Field(
        "CustomerOrFirm",
        "INT",
        "0=CUSTOMER 1=PROPRIETARY 2=BROKER_DEALER 3=BROKER_DEALER_AS_CUSTOMER 4=MARKET_MAKER"
        " 5=AWAY_MARKET_MAKER 6=RETAIL 7=PROPRIETARY_AS_CUSTOMER 8=PROFESSIONAL_CUSTOMER"
        " 9=JOINT_BACK_OFFICE",
    ),
    205: Field("MaturityDay", "DAYOFMONTH"),
    207: Field("SecurityExchange", "EXCHANGE", "XISX=ISE"),
    371: Field("RefTagID", "INT"),
    372: Field("RefMsgType", "STRING"),
    373: Field("SessionRejectReason", "INT"),
    379: Field("BusinessRejectRefID", "STRING"),
    380: Field("BusinessRejectReason", "INT"),
    432: Field("ExpireDate", "LOCALMKTDATE"),
    434: Field("CxlRejResponseTo", "CHAR", "1=CANCEL 2=REPLACE"),
    439: Field("ClearingFirm", "STRING"),
    440: Field("ClearingAccount", "STRING"),
    442: Field("MultiLegReportingType", "CHAR", "2=ONE_LEG 3=THE_WHOLE"),
    541: Field("MaturityDate", "LOCALMKTDATE"),
    548: Field("CrossID", "STRING"),
    549: Field("CrossType", "CHAR", "F=FACILITATION P=PIM S=SOLICITATION C=CUSTOMER_CROSS Q=QCC"),
    552: Field("NoSides", "INT"),
    553: Field("Username", "STRING"),
    554: Field("Password", "STRING"),
    555: Field("NoLegs", "INT"),
    564: Field("LegPositionEffect", "CHAR", "O=OPEN C=CLOSE"),
    600: Field("LegSymbol", "STRING"),
    608: Field("LegCFICode", "STRING", "OC=CALL OP=PUT ES=STOCK"),
    611: Field("LegMaturityDate", "LOCALMKTDATE"),
    612: Field("LegStrikePrice", "PRICE"),
    623: Field("LegRatioQty", "QTY"),
    624: Field("LegSide", "CHAR", "1=BUY 2=SELL 5=SELL_SHORT 6=SELL_SHORT_EXEMPT"),
    654: Field("LegRefID", "STRING"),
    810: Field("UnderlyingPx", "PRICE"),
    879: Field("UnderlyingQty", "QTY"),
    1083: Field("DisplayWhen", "CHAR", "1=AFTER_EACH_TRADE 2=WHEN_USED_UP"),
    1092: Field("PriceProtectionScope", "CHAR", "1=LOCAL 2=NATIONAL"),
    1324: Field("ListUpdateAction", "CHAR", "D=DELETE"),
    1506: Field("SideTradeID", "STRING"),
    1671: Field("NoPartyDetails", "INT"),
    1691: Field("PartyDetailID", "STRING"),
    1693: Field("PartyDetailRole", "INT", "55=PORT 59=FIRM"),
    1770: Field("EntitlementRequestID", "STRING"),
    1772: Field("NoPartyEntitlements", "INT"),
    1881: Field("EntitlementRequestResult", "INT", "99=OTHER"),
    1882: Field("EntitlementRequestStatus", "INT", "0=ACCEPTED 2=REJECTED"),
    1883: Field("EntitlementStatus", "INT", "0=ACCEPTED 2=REJECTED"),
    7901: Field("ExecutingParticipantID", "STRING"),
    8020: Field("DisplayRange", "QTY"),
    8572: Field("Unsupported8572", "STRING"),
    8573: Field("Unsupported8573", "STRING"),
    8574: Field("Unsupported8574", "STRING"),
    8601: Field("AuctionInst", "INT", "0=MAY_FLASH 1=DO_NOT_FLASH"),
    9043: Field("StepUpPriceType", "INT", "1=ANY_PRICE 2=LIMIT"),
    9044: Field("StepUpPrice", "PRICE"),
    9076: Field("StockLegGiveUp", "STRING"),
    9202: Field("SpecialOrdType", "CHAR", "B=BLOCK A=EXPOSE N=DO_NOT_EXPOSE"),
    9203: Field(
        "ExposureFlag",
        "MULTIPLEVALUESTRING",
        "C=SHOW_FIRM G=SHOW_GIVE_UP M=SHOW_CMTA E=SHOW_ALL I=HIDE_SIDE P=HIDE_PRICE Q=HIDE_SIZE"
        " H=HIDE_ALL",
    ),
    9204: Field("BrokerPct", "INT"),
    9303: Field("RoutingInst", "CHAR", "1=SWEEP"),
    9564: Field("ContraLegPositionEffect", "CHAR", "O=OPEN C=CLOSE"),
    9624: Field("ContraSideShortSell", "CHAR", "5=SELL_SHORT 6=SELL_SHORT_EXEMPT"),
    9730: Field("LiquidityIndicator", "STRING"),
    9811: Field("PriceDelta", "PRICE"),
    9861: Field("BranchSeqNbr", "STRING"),
}

LAST_FIX_42_TAG: Final = 446
"""A tag up to here that a message does not take belongs to another message; it is not unknown."""

KNOWN_MESSAGE_TYPES: Final = frozenset(
    {*"0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklm", "AB", "AC", "s", "As", "UDA", "UDB"}
)
"""FIX 4.2's and the dialect's, whether or not we take them."""


class Part(NamedTuple):
    """The tags of a message, of the header, or of one entry of a repeating group."""

    required: tuple[int, ...] = ()
    optional: tuple[int, ...] = ()
    ours: tuple[int, ...] = ()
    """Required by this dialect alone, so that a business reject answers their absence."""
    groups: tuple[tuple[int, "Part"], ...] = ()
    """By counting tag. Each entry begins with its first required tag."""
    only: tuple[tuple[int, str], ...] = ()
    """Tags that take only these of their letters here."""

    def without(self, tags: tuple[int, ...]) -> "Part":
        return self._replace(optional=tuple(tag for tag in self.optional if tag not in tags))


class MessageType(NamedTuple):
    name: str
    body: Part
    is_inbound: bool = True


HEADER: Final = Part(
    required=(8, 9, 35, 34, 49, 52, 56),
    optional=(43, 50, 57, 97, 122, 115, 116, 128, 129, 144, 145),
)
SESSION_TYPES: Final = frozenset("012345A")
MULTILEG_TYPES: Final = frozenset(("AB", "AC", "As"))
PARTICIPATION: Final = (9043, 9044)
"""A new order has these only where there are Customer Participation Orders."""

_MATURITY: Final = (541, 200, 205)
_ORDER_TERMS: Final = (
    *_MATURITY,
    *(44, 99, 59, 432, 18, 1, 58, 9861, 76, 439, 440, 207, 110, 111, 1083, 8020),
)
_ORDER_BASICS: Final = (38, 77, 167, 201, 202, 204)
_CLEARING: Final = (1, 58, 76, 439, 440, 9861)
_PARTIES: Final = ((1671, Part(required=(1691, 1693))),)
_NO_SHORT_SALE: Final = ((54, "12"),)
_LEG: Final = Part(required=(654, 600, 608, 623, 624), optional=(611, 612, 564))
_MULTILEG_TERMS: Final = (44, 59, 432, 18, *_CLEARING, 207, 110, 111, 1083, 8020, 1092, 9203)

MESSAGES: Final = {
    "0": MessageType("Heartbeat", Part(optional=(112,))),
    "1": MessageType("TestRequest", Part(required=(112,))),
    "2": MessageType("ResendRequest", Part(required=(7, 16))),
    "3": MessageType("Reject", Part(required=(45,), optional=(371, 372, 373, 58))),
    "4": MessageType("SequenceReset", Part(required=(36,), optional=(123,))),
    "5": MessageType("Logout", Part(optional=(58,))),
    "A": MessageType("Logon", Part(required=(98, 108), optional=(141, 553, 554))),
    "D": MessageType(
        "NewOrderSingle",
        Part(
            required=(11, 21, 55, 54, 60, 40),
            optional=(*_ORDER_TERMS, 7901, 8601, 9303, 9202, 9203, *PARTICIPATION),
            ours=_ORDER_BASICS,
            only=(*_NO_SHORT_SALE, (9202, "B")),
        ),
    ),
    "G": MessageType(
        "OrderCancelReplaceRequest",
        Part(
            required=(11, 41, 21, 55, 54, 60, 40),
            optional=(*_ORDER_TERMS, 37, 1092, 9043, 9044),
            ours=_ORDER_BASICS,
            only=_NO_SHORT_SALE,
        ),
    ),
    "F": MessageType(
        "OrderCancelRequest",
        Part(
            required=(11, 41, 60),
            optional=(55, 54, 201, 202, *_MATURITY, 37, 58, 167, 207, 555),
            ours=(38,),
            groups=((555, _LEG),),
            only=_NO_SHORT_SALE,
        ),
    ),
    "AB": MessageType(
        "NewOrderMultileg",
        Part(
            required=(11, 21, 60, 40, 555),
            optional=(*_MULTILEG_TERMS, 7901, 9202, 9076, 8572, 8573, 8574),
            ours=(38, 167, 204),
            groups=((555, _LEG),),
            only=((9202, "AN"),),
        ),
    ),
    "AC": MessageType(
        "MultilegOrderCancelReplace",
        Part(
            required=(11, 41, 21, 60, 40, 555),
            optional=(*_MULTILEG_TERMS, 37, 9043, 9044),
            ours=(38, 167, 204),
            groups=((555, _LEG),),
        ),
    ),
    "s": MessageType(
        "NewOrderCross",
        Part(
            required=(548, 55, 60, 40, 552),
            optional=(
                *_MATURITY,
                *(18, 1092, 168, 207, 9043, 9044, 9204, 9203, 810, 879, 9811, 100),
            ),
            ours=(549, 38, 44, 59, 167, 201, 202),
            groups=((552, Part((54, 11, 204, 77), (*_CLEARING, 7901), only=_NO_SHORT_SALE)),),
        ),
    ),
    "As": MessageType(
        "NewOrderMultilegCross",
        Part(
            required=(548, 60, 40, 552, 555),
            optional=(59, 18, 207, 9043, 9044, 9204, 9203, 810, 879, 9811, 100),
            ours=(549, 38, 44),
            groups=(
                (552, Part(required=(11, 204), optional=(*_CLEARING, 7901, 9076))),
                (555, Part(_LEG.required, (*_LEG.optional, 9564, 9624))),
            ),
        ),
    ),
    "J": MessageType(
        "Allocation",
        Part(
            required=(70, 71, 53, 54, 55, 73, 124, 78),
            optional=(*_MATURITY, 201, 202, 22, 48, 60, 75, 167),
            groups=(
                (73, Part(required=(11,))),
                (124, Part(required=(17,))),
                (78, Part(required=(80, 76), optional=(1, 58, 77, 204, 439, 440, 9861, 9076))),
            ),
        ),
    ),
    "UDA": MessageType(
        "KillSwitchRequest",
        Part(required=(1770, 1772), groups=((1772, Part((1324, 1671), groups=_PARTIES)),)),
    ),
    "8": MessageType(
        "ExecutionReport",
        Part(
            required=(17, 11, 20, 150, 39, 55, 48, 167, 54, 38, 14, 6, 60),
            optional=(
                *(37, 151),  # Not in the report of a bust or an allocation.
                *(201, 202, 541),  # Not for stock.
                *(19, 548, 549, 168, 1092, 9202, 442, 654),
                *(41, 77, 204, 40, 44, 99, 59, 432, 18, 111, 8601, 1, 76, 439, 440, 9861),
                *(31, 32, 30, 9730, 1506, 103, 58),
            ),
        ),
        is_inbound=False,
    ),
    "9": MessageType(
        "OrderCancelReject",
        Part(required=(37, 11, 41, 39, 434, 58), optional=(102,)),
        is_inbound=False,
    ),
    "P": MessageType(
        "AllocationACK", Part(required=(70, 60, 87), optional=(58, 75, 88)), is_inbound=False
    ),
    "j": MessageType("BusinessMessageReject", Part(required=(372, 380), optional=(45, 379, 58))),
    "UDB": MessageType(
        "KillSwitchResponse",
        Part(
            required=(1770, 1882, 1772),
            optional=(1881, 58),
            groups=((1772, Part((1324, 1671, 1883), groups=_PARTIES)),),
        ),
        is_inbound=False,
    ),
}
