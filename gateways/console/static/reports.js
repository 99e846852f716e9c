// Members' obligations. Each run replays the journal, so nothing runs until it is asked for.

import { get, hasFailed } from "./api.js";
import { refreshBlotter } from "./blotter.js";
import { button, drawTable, element, select, text } from "./dom.js";
import { plain } from "./format.js";

const NAMES = ["quoting", "opening", "appointments", "small-orders", "customers", "exposure"];

function draw({ title, columns, rows, notes }) {
  const style = (row) => (["short", "over"].includes(row[columns.indexOf("result")]) ? "down" : "");
  const shown = columns.map((name, at) => ({ ...plain(name.replaceAll("_", " "), at), ...(name === "result" && { style }) }));
  const table = element("div");
  drawTable(table, shown, rows, "Nothing to report.");
  return element("div", {}, table, text("p", `${title}. ${notes.join(" ")}`, "empty"));
}

export function reports() {
  let drawn = {};
  let waiting = text("p", "Run replays the latest session's journal.", "empty");
  const choice = Object.assign(select("name", NAMES), { ariaLabel: "Report", oninput: refreshBlotter });
  const download = text("a", "CSV", "button");
  const run = button("Run", async () => {
    [run.disabled, drawn, waiting] = [true, {}, text("p", "Replaying the journal…", "empty")];
    refreshBlotter();
    const found = await get("reports");
    if (hasFailed(found)) waiting.textContent = found.message;
    else drawn = Object.fromEntries(NAMES.map((name) => [name, draw(found[name])]));
    run.disabled = false;
    refreshBlotter();
  });
  return {
    tools: [choice, run, download],
    async refresh(container) {
      download.href = `/console/reports.csv?name=${choice.value}`;
      const wanted = drawn[choice.value] ?? waiting;
      if (container.firstChild !== wanted) container.replaceChildren(wanted);
    },
  };
}
