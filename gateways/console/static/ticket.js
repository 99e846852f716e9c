// The order ticket, for one series or a strategy.

import { act, session } from "./api.js";
import { button, element, field, form, input, select, submit, text } from "./dom.js";

const MAX_LEGS = 10;
const CAPACITIES = [
  ["C", "Customer"], ["P", "Professional"], ["F", "Firm"],
  ["B", "Broker-dealer"], ["M", "Market maker"], ["O", "Away maker"],
];
const WHOLE = { type: "number", min: 1, step: 1 };

let legs = null;
let price = null;

function addLeg(ratio) {
  if (legs.children.length >= MAX_LEGS) return;
  const leg = element(
    "div",
    { className: "leg" },
    input("", "", { required: true, ariaLabel: "Series or stock", placeholder: "click the chain, or type a symbol" }),
    input("", ratio, { type: "number", required: true, ariaLabel: "Ratio", title: "Below 0 sells the leg" }),
    button("×", () => legs.children.length > 1 && leg.remove()),
  );
  legs.append(leg);
}

/** A click on the chain fills an empty leg, or else the only one. */
export function pickSeries(symbol, limit, ratio) {
  if (!legs?.isConnected) return;
  const isSingle = legs.children.length === 1;
  const leg = isSingle ? legs.firstChild : [...legs.children].find((each) => !each.firstChild.value);
  if (!leg) return;
  leg.children[0].value = symbol;
  leg.children[1].value = isSingle ? 1 : ratio;
  if (isSingle && limit) price.value = limit;
}

/** A new ticket starts with the series on show. */
export function offerSeries(symbol) {
  if (legs?.isConnected && !legs.dataset.offered) {
    legs.dataset.offered = symbol;
    legs.firstChild.firstChild.value ||= symbol;
  }
}

function send(values, side) {
  const ticket = {
    firm: values.firm,
    legs: [...legs.children].map(({ children }) => ({ symbol: children[0].value.trim(), ratio: Number(children[1].value) })),
    side,
    quantity: Number(values.quantity),
    price: values.type === "market" ? null : values.price,
    time_in_force: values.time_in_force,
    capacity: values.capacity,
    opens: values.position === "open",
    display: Number(values.display ?? 0),
    all_or_none: values.fill === "all",
    minimum: Number(values.minimum ?? 0),
    directed_to: values.directed_to,
    participation_price: values.participation_price || null,
    account: values.account,
  };
  return values.kind ? act("stage", { kind: values.kind, ticket }) : act("enter", ticket);
}

/** The fields that only some rulebooks have. */
function conditions({ contingent, direct_to, participation }) {
  const minimum = input("minimum", "", { ...WHOLE, placeholder: "none" });
  const fill = select("fill", [["any", "In parts"], ["all", "All or none"]]);
  fill.onchange = () => (minimum.disabled = fill.value === "all");
  return [
    contingent && field("Fill", fill),
    contingent && field("Minimum", minimum),
    direct_to.length > 0 && field("Direct to", select("directed_to", [["", "Nobody"], ...direct_to])),
    participation && field("Joins PIM at", input("participation_price", "", { inputMode: "decimal", placeholder: "never" })),
  ];
}

export function orderTicket() {
  const offered = session.me.ticket;
  legs = element("div", { className: session.me.complex_orders ? "full" : "full single" });
  price = input("price", "", { required: true, inputMode: "decimal" });
  addLeg(1);
  const type = select("type", [["limit", "Limit"], ["market", "Market"]]);
  type.onchange = () => (price.disabled = type.value === "market");
  const ticket = form(
    "",
    send,
    legs,
    field("Quantity", input("quantity", 1, { ...WHOLE, required: true })),
    field("Type", type),
    field("Price", price),
    field("In force", select("time_in_force", [["day", "Day"], ["ioc", "IOC"], ["fok", "FOK"]])),
    field("Firm", select("firm", session.me.firms)),
    field("Capacity", select("capacity", CAPACITIES)),
    field("Position", select("position", [["open", "Open"], ["close", "Close"]])),
    offered.reserve && field("Display", input("display", "", { ...WHOLE, placeholder: "all" })),
    field("Account", input("account", "", { maxLength: 10 })),
    field("Send", select("kind", [["", "Now"], ["held", "Hold"], ["parent", "As parent"]])),
    ...conditions(offered),
    session.me.complex_orders && button("Add leg", () => addLeg(-1), "last"),
    offered.between_ticks && text("p", offered.between_ticks, "hint"),
    submit("Buy", "buy half first", "buy"),
    submit("Sell", "sell half", "sell"),
  );
  // Enter in a field would press the first button, which buys.
  ticket.onkeydown = (event) => {
    if (event.key === "Enter" && event.target.tagName !== "BUTTON") event.preventDefault();
  };
  return ticket;
}
