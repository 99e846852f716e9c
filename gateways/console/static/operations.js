// Exchange operations: connections, halts, re-entry and the clock.

import { get, hasFailed, session } from "./api.js";
import { auditTrail } from "./blotter.js";
import { button, confirmThen, drawTable, element, field, form, input, select, submit, text } from "./dom.js";
import { blocksInWords, figure, plain } from "./format.js";
import { reports } from "./reports.js";
import { errorReviews } from "./reviews.js";
import { membersRisk } from "./risk.js";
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

export const OPERATIONS_VIEWS = {
  Connections: () => watching(CONNECTIONS, (found) => found.connections, "Nobody is connected."),
  "Halts and blocks": () => watching(RESTRICTIONS, restrictions, "Nothing is halted, and nobody is blocked."),
  "Error reviews": errorReviews,
  Risk: membersRisk,
  Reports: reports,
  "Audit trail": auditTrail,
};
