// The public panels: chain, depth, chart, time and sales, and auctions.

import { get, hasFailed } from "./api.js";
import { drawChart } from "./chart.js";
import { byId, drawTable, tabs } from "./dom.js";
import { SERIES, blocksInWords, coded, count, direction, figure, plain, seriesName, signed } from "./format.js";
import { offerSeries, pickSeries } from "./ticket.js";

const LEVELS = 5;
const chosen = { underlying: "", expiration: "", series: "" };
let requests = 0;

function choose(changes) {
  Object.assign(chosen, changes);
  refreshMarket();
}

function chainColumns(type) {
  const column = (title, value, style, takes) => ({
    title,
    align: "number",
    flashes: Boolean(takes),
    value: (row) => row[type] && value(row[type]),
    style: (row) => `${style(row[type] ?? {})} ${row[type]?.symbol === chosen.series ? "chosen" : ""}`,
    click: (row) => {
      if (!row[type]) return;
      choose({ series: row[type].symbol });
      pickSeries(row[type].symbol, takes && row[type][takes], takes === "bid" ? -1 : 1);
    },
  });
  const quote = [
    column("Size", (each) => count(each.bid_size), () => "dim"),
    column("Bid", (each) => each.bid, () => "buy", "bid"),
    column("Ask", (each) => each.ask, () => "sell", "ask"),
    column("Size", (each) => count(each.ask_size), () => "dim"),
  ];
  const day = [
    column("Last", (each) => each.state || each.last, (each) => (each.state ? "halted" : "")),
    column("Chg", (each) => signed(each.change), (each) => direction(each.change)),
    column("Vol", (each) => count(each.volume), () => "dim"),
  ];
  return type === "call" ? [...day.reverse(), ...quote] : [...quote, ...day];
}

const CHAIN = [...chainColumns("call"), { ...plain("Strike", "strike"), align: "middle" }, ...chainColumns("put")];

const sideColumn = (title, side, key, more) => ({
  title,
  value: (row) => (row.side === side ? count(row[key]) : ""),
  ...more,
});
const sizeBar = (side) => ({ style: () => side, share: (row) => (row.side === side && row.share) || 0 });
const DEPTH = [
  sideColumn("Cust", "buy", "priority_customer_size", { align: "number", style: () => "dim" }),
  sideColumn("Bids", "buy", "size", { align: "number", ...sizeBar("buy") }),
  {
    ...plain("Price", "price"),
    align: "middle",
    click: (row) => row.price && pickSeries(chosen.series, row.price, row.side === "buy" ? -1 : 1),
  },
  sideColumn("Asks", "sell", "size", sizeBar("sell")),
  sideColumn("Cust", "sell", "priority_customer_size", { style: () => "dim" }),
];
const SALES = [plain("Time", "time", "dim"), SERIES, figure("Price", "price"), figure("Size", "size")];
const AUCTIONS = [
  { title: "Time", value: (row) => (row.state === "running" ? "running" : row.time.slice(0, 8)), style: (row) => row.state },
  plain("Kind", "kind"),
  { ...coded("Order", "side"), value: (row) => [row.side, row.size, row.price && `@ ${row.price}`].filter(Boolean).join(" ") },
  { title: "Best", value: (row) => row.best_size && `${row.best_size} @ ${row.best_price}` },
  SERIES,
];

function drawSeries(series, now) {
  const largest = Math.max(1, ...[...series.bids, ...series.asks].map((level) => level.size));
  const side = (levels, name) =>
    Array.from({ length: LEVELS }, (_, at) => ({ ...levels[at], side: name, share: levels[at]?.size / largest }));
  drawTable(byId("depth"), DEPTH, [...side(series.asks, "sell").reverse(), ...side(series.bids, "buy")]);
  drawChart(byId("chart"), series.sales, now);
  byId("depth-name").textContent = byId("chart-name").textContent = seriesName(series.symbol);
  byId("chart-figures").textContent = series.last
    ? `last ${series.last}   change ${signed(series.change)}   volume ${count(series.volume)}`
    : "";
}

function showState(words, style) {
  Object.assign(byId("state"), { textContent: words, className: `badge ${style}` });
}

export async function refreshMarket() {
  const request = ++requests;
  const market = await get("market", chosen);
  if (request !== requests) return;
  if (hasFailed(market)) return showState("offline", "bad");
  const { underlying, expiration, series } = market;
  Object.assign(chosen, { underlying, expiration, series: series?.symbol ?? "" });
  if (market.blocked) showState(`blocked: ${blocksInWords(market.blocks)}`, "bad");
  else if (market.ended) showState("closed", "warning");
  else if (market.halted.some((each) => each === "*" || each === underlying)) showState("halted", "warning");
  else showState("live", "good");
  Object.assign(byId("rulebook"), { textContent: `${market.rulebook} rules`, hidden: false });
  byId("clock").textContent = `${market.time.slice(0, 19)} ET`;
  tabs(byId("classes"), market.classes, underlying, (name) => choose({ underlying: name, series: "" }));
  tabs(byId("expirations"), market.expirations, expiration, (day) => choose({ expiration: day, series: "" }));
  drawTable(byId("chain"), CHAIN, market.chain, "No series are listed.");
  drawTable(byId("sales"), SALES, market.sales, "No trades yet.");
  drawTable(byId("auctions"), AUCTIONS, market.auctions, "No auctions yet.");
  if (series) {
    drawSeries(series, market.time.slice(11));
    offerSeries(series.symbol);
  }
}
