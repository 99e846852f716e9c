// Rule 720: reviews, market events, adjustments and busts.

import { session } from "./api.js";
import { explain, records } from "./blotter.js";
import { ask, button, confirmThen, field, form, input, select, showDialog, submit, text } from "./dom.js";
import { EXECUTION_COLUMNS, stands } from "./member.js";
import { operate } from "./verbs.js";

const ELSEWHERE = ["penalty", "contracts", "notional", "transactions"];
const RUN = String.raw`\d+(-\d+)?`;

/** The ruling is shown first, and applied only on request. */
function examine(title, verb, fields, termsOf) {
  const ruling = text("pre", "", "full");
  const send = async (values, how) => {
    const terms = { ...termsOf(values), theoretical_price: values.price || null, apply: how === "apply" };
    ruling.textContent = (await operate(verb, terms)).message;
  };
  showDialog(title, form("two", send, ...fields,
    field("Theoretical price", input("price", "", { placeholder: "from the NBBO" })),
    submit("Examine"), submit("Apply the ruling", "danger", "apply"), ruling));
}

function review(trade, { cross_id, ...ids }) {
  const fields = [
    field("Ground", select("ground", session.me.grounds)),
    field("Filed today at, ET", input("filed", "", { placeholder: "now, or HH:MM:SS", pattern: String.raw`\d\d:\d\d:\d\d` })),
    session.me.harmonised_errors && field("Filed by", select("linkage", [["", "A member"], ["yes", "Another exchange"]])),
  ];
  examine(`Review ${trade.quantity} at ${trade.price}, cross ${cross_id}`, "review", fields,
    ({ ground, filed, linkage }) => ({ ...ids, cross_ids: [cross_id], ground, filed: filed || null, linkage: Boolean(linkage) }));
}

function marketEvent() {
  const crosses = { required: true, placeholder: "2 10-25", pattern: ` *${RUN}([ ,]+${RUN})* *`, title: "Ids, or runs such as 10-25" };
  const fields = [
    text("p", "Rule 720(e): this session's trades, with the other exchanges' figures. Money is in whole dollars.", "full"),
    ...ELSEWHERE.map((name) => field(`${name} elsewhere`, input(name, 0, { type: "number", min: 0 }))),
    field("Cross ids", input("crosses", "", crosses)),
  ];
  examine("Significant market event", "market-event", fields, (values) => ({
    runs: values.crosses.split(/[ ,]+/).map((run) => run.split("-").map(Number)).map(([first, last = first]) => [first, last]),
    elsewhere: Object.fromEntries(ELSEWHERE.map((name) => [name, Number(values[name])])),
  }));
}

function tradeActions(trade) {
  const ids = { session: trade.session, cross_id: trade.cross_id, match_id: trade.match_id };
  const adjust = () => ask(`Adjust match ${trade.match_id}`, [field("Agreed price", input("price", trade.price, { required: true }))], "Adjust",
    ({ price }) => operate("adjust", { ...ids, price }));
  const bust = () => confirmThen("Bust the trade", `${trade.quantity} ${trade.symbol} at ${trade.price}`, () => operate("bust", ids));
  return [
    trade.order_id && ["Why?", () => explain(trade)],
    ...(stands(trade) ? [["Review", () => review(trade, ids)], ["Adjust", adjust], ["Bust", bust]] : []),
  ];
}

const TRADES = [...EXECUTION_COLUMNS, { title: "", actions: tradeActions }];

export const errorReviews = () => records(
  "executions",
  TRADES,
  { status: ["executed", "adjusted", "allocated", "busted"] },
  session.me.harmonised_errors ? button("Market event", marketEvent) : "",
);
