"""Which messages each stream carries. A type letter means something only within its stream."""

from protocols.feeds import depth, depth5, order, spread, top, trades
from protocols.feeds.common import (
    DerivativeDirectory,
    FeedMessage,
    NetOrderImbalance,
    SystemEvent,
    Ticker,
    TradingAction,
)
from protocols.layout import Codec

_COMMON = (SystemEvent, DerivativeDirectory, TradingAction)
_SPREAD = (SystemEvent, spread.ComplexStrategyDirectory, spread.StrategyTradingAction)

CODECS = {
    "top": Codec[FeedMessage](
        *_COMMON,
        top.BestBidAndAskUpdateShort,
        top.BestBidAndAskUpdateLong,
        top.BestBidUpdateShort,
        top.BestBidUpdateLong,
        top.BestAskUpdateShort,
        top.BestAskUpdateLong,
        Ticker,
        NetOrderImbalance,
    ),
    "depth5": Codec[FeedMessage](*_COMMON, depth5.DepthLevels, NetOrderImbalance),
    "depth": Codec[FeedMessage](
        *_COMMON,
        depth.AddOrderShort,
        depth.AddOrderLong,
        depth.AddQuoteShort,
        depth.AddQuoteLong,
        depth.SingleSideExecuted,
        depth.SingleSideExecutedWithPrice,
        depth.OrderCancel,
        depth.SingleSideReplaceShort,
        depth.SingleSideReplaceLong,
        depth.SingleSideDelete,
        depth.SingleSideUpdate,
        depth.QuoteReplaceShort,
        depth.QuoteReplaceLong,
        depth.QuoteDelete,
        depth.Trade,
        NetOrderImbalance,
    ),
    "order": Codec[FeedMessage](*_COMMON, order.AddOrder, order.Auction),
    "trades": Codec[FeedMessage](*_COMMON, trades.TradeReport, trades.BrokenTradeReport, Ticker),
    "spread-top": Codec[FeedMessage](
        *_SPREAD,
        spread.StrategyBestBidAndAskUpdate,
        spread.StrategyBestBidUpdate,
        spread.StrategyBestAskUpdate,
    ),
    "spread-depth": Codec[FeedMessage](
        *_SPREAD,
        spread.AddOrderShort,
        spread.AddOrderLong,
        spread.SingleSideExecuted,
        spread.SingleSideExecutedWithPrice,
        spread.SingleSideReplaceShort,
        spread.SingleSideReplaceLong,
        spread.SingleSideDelete,
        spread.SingleSideUpdate,
        spread.ComplexStrategyTrade,
        spread.ComplexStrategyAuction,
    ),
    "spread-order": Codec[FeedMessage](
        *_SPREAD, spread.ComplexAddOrder, spread.ComplexStrategyAuction
    ),
    "spread-trades": Codec[FeedMessage](*_SPREAD, spread.ComplexStrategyTradeReport),
}
