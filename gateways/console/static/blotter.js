// The bottom panel. A view has tools, and a refresh(container, isCurrent) that draws it.

import { get, hasFailed, post } from "./api.js";
import { button, byId, drawTable, element, input, select, showDialog, tabs, text } from "./dom.js";
import { TIME, plain } from "./format.js";

let current = null;
let requests = 0;

export function showViews(views, name = Object.keys(views)[0]) {
  tabs(byId("tabs"), Object.keys(views), name, (next) => showViews(views, next));
  current = views[name]?.();
  byId("tools").replaceChildren(...(current?.tools ?? []));
  byId("blotter").replaceChildren(current ? "" : text("p", "Log in to see your orders and executions.", "empty"));
  refreshBlotter();
}

export async function refreshBlotter() {
  const request = ++requests;
  await current?.refresh(byId("blotter"), () => request === requests);
}

/** A searchable table with pages and a download. `choices` gives each filter's values. */
export function records(name, columns, choices, ...moreTools) {
  let page = 0;
  const turn = (to) => {
    page = to;
    refreshBlotter();
  };
  const filters = [
    input("text", "", { type: "search", placeholder: "symbol or id", ariaLabel: "Search" }),
    ...Object.entries(choices).map(([key, values]) =>
      Object.assign(select(key, [["", `Any ${key}`], ...values]), { ariaLabel: key })),
  ];
  for (const filter of filters) filter.oninput = () => turn(0);
  const progress = text("span", "", "warning");
  const [newer, older] = [button("Newer", () => turn(page - 1)), button("Older", () => turn(page + 1))];
  const download = text("a", "CSV", "button");
  return {
    tools: [progress, ...filters, newer, older, download, ...moreTools],
    async refresh(container, isCurrent) {
      const query = Object.fromEntries(filters.map((filter) => [filter.name, filter.value]));
      download.href = `/console/${name}.csv?${new URLSearchParams(query)}`;
      const found = await get(name, { ...query, page });
      if (!isCurrent()) return;
      progress.textContent = found.message ?? (found.behind ? "reading the logs…" : "");
      if (hasFailed(found)) return;
      [newer.disabled, older.disabled] = [!page, !found.more];
      drawTable(container, columns, found.rows, "Nothing is found.");
    },
  };
}

const AUDIT = [
  TIME, plain("Source", "source"),
  plain("Order", "order_id"), plain("Client id", "client_id"), plain("Event", "event"), plain("Detail", "detail", "prose"),
];
export const auditTrail = () => records("audit", AUDIT, {});

function storyEvent({ time, heading, rule, lines, table }) {
  const title = element("h3", {}, text("span", time, "name"), text("span", heading), text("span", rule, "warning"));
  const figures = element("div");
  if (table) drawTable(figures, table.columns.map((name, at) => plain(name, at)), table.rows);
  return element("article", {}, title, ...lines.map((line) => text("p", line)), figures);
}

export async function explain({ order_id, firm, client_id }) {
  const waiting = text("p", "Replaying the journal…", "empty");
  showDialog("Why?", waiting);
  const story = await post("why", { order_id, firm, client_id });
  if (!waiting.isConnected || !byId("dialog").open) return;
  if (hasFailed(story)) waiting.textContent = story.message;
  else showDialog(story.title, ...story.events.map(storyEvent));
}
