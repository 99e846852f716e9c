// A member's views: orders, executions, held and parent orders, and risk.

import { act, get, hasFailed, session } from "./api.js";
import { auditTrail, explain, records } from "./blotter.js";
import { ask, button, drawTable, field, input, select } from "./dom.js";
import { SERIES, TIME, coded, figure, plain, seriesName } from "./format.js";
import { ownRisk } from "./risk.js";

const ALLOCATION_PARTS = 10;
const mayAct = () => session.me.firms.length > 0;
const quantityField = (label, value) => field(label, input("quantity", value, { type: "number", min: 1, required: true }));

function modify({ order_id, quantity, price }) {
  const fields = [quantityField("Total quantity", quantity), field("Price", input("price", price ?? "", { required: price !== null }))];
  ask(`Modify order ${order_id}`, fields, "Replace", (values) =>
    act("modify", { order_id, quantity: Number(values.quantity), price: values.price || null }));
}

function cancelMany() {
  const scopes = [...session.me.ports.map((each) => `port ${each}`), ...session.me.all_firms.map((each) => `firm ${each}`)];
  ask("Cancel open orders", [field("Every order of", select("scope", scopes))], "Cancel them", ({ scope }) =>
    act("cancel", Object.fromEntries([scope.split(" ")])));
}

function allocate(trade) {
  const keys = { quantity: "Quantity", account: "Account", occ: "Give-up", cmta: "CMTA" };
  const parts = Array.from({ length: Math.min(ALLOCATION_PARTS, trade.quantity) }, (_, at) => at);
  const fields = parts.flatMap((at) => Object.entries(keys).map(([key, label]) => {
    const control = input(key + at, at ? "" : trade[key] ?? "", { ariaLabel: label, type: key === "account" ? "text" : "number" });
    return at ? control : field(label, control);
  }));
  const send = (values) => act("allocate", {
    session: trade.session,
    match_id: trade.match_id,
    parts: parts.filter((at) => values[`quantity${at}`]).map((at) => ({
      quantity: Number(values[`quantity${at}`]),
      account: values[`account${at}`],
      occ: Number(values[`occ${at}`]),
      cmta: Number(values[`cmta${at}`]),
    })),
  });
  ask(`Allocate ${trade.quantity} of match ${trade.match_id}`, fields, "Allocate", send, "");
}

function sendChild({ id, quantity, filled, working, price }) {
  const fields = [quantityField("Quantity", quantity - filled - working), field("Price", input("price", price ?? ""))];
  ask(`Child of parent ${id}`, fields, "Send", (values) =>
    act("child", { id, quantity: Number(values.quantity), price: values.price || null }));
}

const ORDERS = [
  TIME, figure("Order", "order_id"), plain("Client id", "client_id"),
  plain("Firm", "firm"), plain("Port", "port", "dim"), SERIES, coded("Side", "side"),
  figure("Qty", "quantity"), figure("Filled", "filled"), figure("Price", "price"), plain("Type", "type", "dim"),
  plain("In force", "time_in_force", "dim"), coded("Status", "status"), plain("Note", "note", "dim"), figure("Parent", "parent"),
  {
    title: "",
    actions: (order) => {
      const isOpen = order.status === "open" && mayAct();
      return [
        isOpen && order.port === "console" && ["Modify", () => modify(order)],
        isOpen && ["Cancel", () => act("cancel", { order_ids: [order.order_id] })],
        ["Why?", () => explain(order)],
      ];
    },
  },
];

export const EXECUTION_COLUMNS = [
  TIME, figure("Match", "match_id"), figure("Cross", "cross_id"), figure("Order", "order_id"),
  plain("Client id", "client_id"), plain("Firm", "firm"), SERIES, coded("Side", "side"), figure("Qty", "quantity"),
  figure("Price", "price"), plain("NBBO", "nbbo", "dim"), plain("Market", "market", "dim"), figure("Give-up", "occ"),
  plain("Account", "account"), coded("Status", "status"),
];
export const stands = (trade) => !["busted", "replaced"].includes(trade.status);
const EXECUTIONS = [
  ...EXECUTION_COLUMNS,
  {
    title: "",
    actions: (trade) => [
      trade.order_id && stands(trade) && mayAct() && ["Allocate", () => allocate(trade)],
      trade.order_id && ["Why?", () => explain(trade)],
    ],
  },
];

const legName = (leg, _, legs) => (legs.length > 1 ? `${leg.ratio > 0 ? "+" : ""}${leg.ratio} ` : "") + seriesName(leg.symbol);
const stagedTerms = (row) => [
  row.all_or_none && "all or none", row.minimum && `at least ${row.minimum}`, row.display && `showing ${row.display}`,
  row.directed_to && `directed to ${row.directed_to}`, row.participation_price && `joins a PIM at ${row.participation_price}`,
].filter(Boolean).join(", ");
const STAGED = [
  figure("Id", "id"), plain("Kind", "kind"), plain("Firm", "firm"),
  { title: "Series", value: (row) => row.legs.map(legName).join(" / ") },
  coded("Side", "side"), figure("Qty", "quantity"), figure("Price", "price"),
  { title: "Terms", value: stagedTerms, style: () => "dim" },
  figure("Working", "working"), figure("Filled", "filled"), plain("Account", "account"),
  {
    title: "",
    actions: (row) => !mayAct() ? [] : [
      row.kind === "held" ? ["Release", () => act("release", { id: row.id })] : ["Send child", () => sendChild(row)],
      ["Discard", () => act("discard", { id: row.id })],
    ],
  },
];

function staged() {
  return {
    async refresh(container, isCurrent) {
      const found = await get("staged");
      if (isCurrent() && !hasFailed(found)) {
        drawTable(container, STAGED, found.rows, "In the ticket, set Send to Hold or As parent.");
      }
    },
  };
}

const SIDES = ["buy", "sell"];
export const MEMBER_VIEWS = {
  Orders: () => records(
    "orders",
    ORDERS,
    {
      status: ["open", "filled", "canceled", "replaced", "rejected"],
      side: SIDES,
      type: ["limit", "market", "stop", "stop limit", "cross"],
      firm: session.me.all_firms,
      port: session.me.ports,
    },
    mayAct() ? button("Cancel by port or firm", cancelMany, "danger") : "",
  ),
  Executions: () => records("executions", EXECUTIONS, { side: SIDES, firm: session.me.all_firms }),
  "Held and parent": staged,
  Risk: ownRisk,
  "Audit trail": auditTrail,
};
