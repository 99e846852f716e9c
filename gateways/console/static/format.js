const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const OSI = /\b([A-Z0-9]{1,6})(\d\d)(\d\d)(\d\d)([CP])(\d{8})\b/g;

/** ACME261225C00050000 is "ACME 25Dec26 50 C". */
export function seriesName(symbols) {
  const name = (_, root, year, month, day, type, strike) =>
    `${root} ${day}${MONTHS[month - 1]}${year} ${strike / 1000} ${type}`;
  return (symbols ?? "").replace(OSI, name);
}

/** One member's blocks, as in "orders of A, A2; quotes of PMM". */
export function blocksInWords(blocks) {
  const firms = (kind) => blocks.filter((each) => each.kind === kind).map((each) => each.firm).join(", ");
  return ["orders", "quotes"].filter(firms).map((kind) => `${kind} of ${firms(kind)}`).join("; ");
}

export const count = (number) => (number ? number.toLocaleString("en-US") : "");
export const signed = (price) => (Number(price) > 0 ? `+${price}` : price);
export const direction = (price) => (Number(price) > 0 ? "up" : Number(price) < 0 ? "down" : "dim");

// Columns for drawTable.
export const plain = (title, key, style = "") => ({ title, value: (row) => row[key], style: () => style });
export const figure = (title, key, style = "") => ({ ...plain(title, key, style), align: "number" });
export const coded = (title, key) => ({ ...plain(title, key), style: (row) => row[key] });
export const TIME = { title: "Time", value: (row) => row.time.slice(5), style: () => "dim" };
export const SERIES = { title: "Series", value: (row) => seriesName(row.symbol) };
