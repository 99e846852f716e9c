// Exchange operations: connections, halts, re-entry, the clock and error reviews.

import { get, hasFailed, session } from "./api.js";
import { auditTrail, explain, records } from "./blotter.js";
import { ask, button, confirmThen, drawTable, element, field, form, input, select, showDialog, submit, text } from "./dom.js";
import { blocksInWords, figure, plain } from "./format.js";
import { EXECUTION_COLUMNS, stands } from "./member.js";
import { reports } from "./reports.js";
import { askVerb, operate } from "./verbs.js";

export function controls() {
  const wide = (label, control) => Object.assign(field(label, control), { className: "half" });
  const endSession = () => confirmThen("End the session", "Day orders expire, and every client is logged off.", () => operate("end-session"));
  return element(
    "div",
    {},
    form("", (values, verb) => operate(verb, values),
      wide("Underlying, series or *", input("underlying", "", { required: true })),
      submit("Halt", "danger", "halt"), submit("Resume", "", "resume")),
    form("", (values, verb) => (session.me.verbs[verb].length > 1 ? askVerb : operate)(verb, values),
      wide("Member", select("member", session.me.members)),
      submit("Re-enable", "", "reenable"), submit("Block", "danger", "kill")),
    form("", (values) => operate("advance", { seconds: Number(values.seconds) }),
      wide("Manual clock, seconds", input("seconds", 60, { type: "number", min: 0, step: "any" })),
      submit("Advance", ""), button("End session", endSession, "danger")),
    form("", ({ verb }) => askVerb(verb),
      wide("Any verb of these rules", select("verb", Object.keys(session.me.verbs).sort())), submit("Fill in", "")),
  );
}

function watching(columns, rowsOf, whenEmpty) {
  const summary = text("span", "");
  return {
    tools: [summary],
    async refresh(container, isCurrent) {
      const found = await get("operations");
      if (!isCurrent() || hasFailed(found)) return;
      const { session: name, series, open_orders } = found.status;
      summary.textContent = `Session ${name} · ${series} series · ${open_orders} open orders`;
      drawTable(container, columns, rowsOf(found), whenEmpty);
    },
  };
}

const CONNECTIONS = [
  plain("Protocol", "protocol"), plain("User", "user"), figure("Id", "id"), plain("Source", "source"),
  figure("Connected, s", "connected_s"),
  { ...figure("Heartbeat age, ms", "silent_ms"), style: (row) => (row.silent_ms > row.timeout_ms / 2 ? "down" : "up") },
  figure("Timeout, ms", "timeout_ms"),
];

const REMEDIES = {
  halted: (underlying) => ["Resume", () => operate("resume", { underlying })],
  blocked: (member) => ["Re-enable", () => operate("reenable", { member })],
  "rotation delayed": (underlying) => ["End the delay", () => operate("delay", { underlying, on: false })],
  "rotation in progress": (underlying) => ["Conduct", () => askVerb("conduct", { underlying })],
};
const RESTRICTIONS = [
  plain("Name", "name"), plain("State", "state", "halted"), plain("What", "what"),
  { title: "", actions: ({ name, state }) => [REMEDIES[state]?.(name)] },
];
const restrictions = ({ status }) => [
  ...status.halted.map((name) => ({ name, state: "halted" })),
  ...Object.entries(status.rotations ?? {}).map(([name, state]) => ({ name, state: `rotation ${state}` })),
  ...status.blocked_members.map((name) => (
    { name, state: "blocked", what: blocksInWords(status.blocks.filter((each) => each.member === name)) }
  )),
];

/** Rule 720. The ruling is shown first, and applied only on request. */
function review(trade, ids) {
  const ruling = text("pre", "", "full");
  const send = async (values, how) => {
    const terms = { ground: values.ground, theoretical_price: values.price || null, apply: how === "apply" };
    const outcome = await operate("review", { cross_ids: [ids.cross_id], match_id: ids.match_id, session: ids.session, ...terms });
    ruling.textContent = outcome.message;
  };
  showDialog(`Review ${trade.quantity} at ${trade.price}, cross ${trade.cross_id}`, form("two", send,
    field("Ground", select("ground", session.me.grounds)),
    field("Theoretical price", input("price", "", { placeholder: "from the NBBO" })),
    submit("Examine"), submit("Apply the ruling", "danger", "apply"), ruling));
}

function tradeActions(trade) {
  const ids = { session: trade.session, cross_id: trade.cross_id, match_id: trade.match_id };
  const adjust = () => ask(`Adjust match ${trade.match_id}`, [field("Agreed price", input("price", trade.price))], "Adjust",
    ({ price }) => operate("adjust", { ...ids, price }));
  const bust = () => confirmThen("Bust the trade", `${trade.quantity} ${trade.symbol} at ${trade.price}`, () => operate("bust", ids));
  return [
    ...(stands(trade) ? [["Review", () => review(trade, ids)], ["Adjust", adjust], ["Bust", bust]] : []),
    trade.order_id && ["Why?", () => explain(trade)],
  ];
}

const TRADES = [...EXECUTION_COLUMNS, { title: "", actions: tradeActions }];

export const OPERATIONS_VIEWS = {
  Connections: () => watching(CONNECTIONS, (found) => found.connections, "Nobody is connected."),
  "Halts and blocks": () => watching(RESTRICTIONS, restrictions, "Nothing is halted, and nobody is blocked."),
  "Error reviews": () => records("executions", TRADES, { status: ["executed", "adjusted", "allocated", "busted"] }),
  Reports: reports,
  "Audit trail": auditTrail,
};
