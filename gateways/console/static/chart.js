// A series' trades against time: a stepped price line over bars of size.

import { text } from "./dom.js";

const AXIS_WIDTH = 52;
const AXIS_HEIGHT = 18;
const MARGIN = 12;

function shape(tag, attributes, textContent = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return Object.assign(node, { textContent });
}

const seconds = (time) => time.split(":").reduce((sum, part) => sum * 60 + Number(part), 0);
const clock = (at) => new Date(at * 1000).toISOString().slice(11, 19);

/** Round prices, in cents, that enclose the range. */
function gridFor(low, high) {
  const rough = Math.max(1, (high - low) / 4);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => each >= rough);
  const first = Math.max(0, Math.ceil(low / step) - 1);
  const last = Math.floor(high / step) + 1;
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
}

export function drawChart(container, sales, now) {
  if (!sales.length) return container.replaceChildren(text("p", "This series has not traded.", "empty"));
  const { clientWidth: width, clientHeight: height } = container;
  const [right, bottom] = [width - AXIS_WIDTH, height - AXIS_HEIGHT];
  const points = sales.map((sale) => ({ at: seconds(sale.time), cents: Math.round(sale.price * 100), size: sale.size }));
  const start = Math.min(...points.map((each) => each.at));
  const end = Math.max(start + 1, seconds(now), ...points.map((each) => each.at));
  const prices = points.map((each) => each.cents);
  const grid = gridFor(Math.min(...prices), Math.max(...prices));
  const x = (at) => MARGIN + ((at - start) / (end - start)) * (right - MARGIN);
  const y = (cents) => bottom - ((cents - grid[0]) / (grid.at(-1) - grid[0])) * (bottom - MARGIN);

  const svg = shape("svg", { width, height, role: "img", "aria-label": "Trade prices" });
  for (const cents of grid) {
    svg.append(shape("line", { class: "grid", x1: MARGIN, x2: right, y1: y(cents), y2: y(cents) }));
    svg.append(shape("text", { x: right + 8, y: y(cents) + 3 }, (cents / 100).toFixed(2)));
  }
  ["start", "middle", "middle", "middle", "end"].forEach((anchor, index) => {
    const at = start + ((end - start) * index) / 4;
    svg.append(shape("text", { x: x(at), y: height - 5, "text-anchor": anchor }, clock(at)));
  });
  const steps = points.map((each) => `H${x(each.at)}V${y(each.cents)}`).join("");
  const line = `M${MARGIN},${y(prices[0])}${steps}H${right}`;
  svg.append(shape("path", { class: "area", d: `${line}V${bottom}H${MARGIN}Z` }));
  const largest = Math.max(...points.map((each) => each.size));
  for (const { at, cents, size } of points) {
    const tall = Math.max(1, (size / largest) * bottom * 0.2);
    svg.append(shape("rect", { class: "volume", x: x(at) - 1.5, y: bottom - tall, width: 3, height: tall }));
    svg.append(shape("circle", { class: "dot", cx: x(at), cy: y(cents), r: 2 }));
  }
  svg.append(shape("path", { class: "line", d: line }));
  container.replaceChildren(svg);
}
