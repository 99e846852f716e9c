// Building blocks. Text reaches the page only as textContent.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

export const text = (tag, textContent, className = "") => element(tag, { textContent, className });

export function button(textContent, onclick, className = "") {
  return element("button", { type: "button", textContent, onclick, className });
}

export function say(message, isGood) {
  const line = Object.assign(byId("message"), { textContent: message, title: message });
  line.className = isGood ? "good" : "bad";
}

/** Options are values, or [value, label] pairs. */
export function select(name, options) {
  const pairs = options.map((each) => (Array.isArray(each) ? each : [each, each]));
  const items = pairs.map(([value, textContent]) => element("option", { value, textContent }));
  return element("select", { name }, ...items);
}

export function input(name, value = "", properties = {}) {
  return element("input", { name, value, autocomplete: "off", spellcheck: false, ...properties });
}

export const field = (label, control) => element("label", {}, text("span", label), control);

/** A pasted name often has a space at its end. A password is taken as it is. */
const valuesOf = (node) => Object.fromEntries([...new FormData(node)].map(([name, value]) => [name, name === "password" ? value : value.trim()]));

export function form(className, onSubmit, ...children) {
  const node = element("form", { className: `fields ${className}` }, ...children);
  node.onsubmit = async (event) => {
    event.preventDefault();
    if (node.ariaBusy) return;
    node.ariaBusy = "true";
    try {
      await onSubmit(valuesOf(node), event.submitter?.value);
    } finally {
      node.ariaBusy = null;
    }
  };
  return node;
}

export function submit(textContent, className = "primary", value = "") {
  return element("button", { textContent, className, value });
}

export function tabs(container, names, chosen, choose) {
  const key = JSON.stringify([names, chosen]);
  if (container.dataset.key === key) return;
  container.dataset.key = key;
  const tab = (name) => Object.assign(button(name, () => choose(name)), { ariaPressed: name === chosen });
  container.replaceChildren(...names.map(tab));
}

export function showDialog(title, ...children) {
  const dialog = byId("dialog");
  const bar = element("div", { className: "bar" }, text("h2", title), button("Close", () => dialog.close()));
  dialog.replaceChildren(bar, ...children);
  if (!dialog.open) dialog.showModal();
}

/** The dialog stays open, with the reason, until `act` succeeds. */
export function ask(title, children, verb, act, className = "two") {
  const complaint = text("span", "", "full bad");
  const send = async (values) => {
    const outcome = await act(values);
    if (outcome.done) byId("dialog").close();
    else complaint.textContent = outcome.message;
  };
  showDialog(title, form(className, send, ...children, complaint, submit(verb, "primary full")));
}

export const confirmThen = (title, words, act) => ask(title, [text("p", words, "full")], title, act);

/**
 * Draws rows into a container, changing only the cells that differ, so that a selection survives.
 * A column has a title and a value(row); perhaps align, style(row), click(row), share(row), flashes;
 * or actions(row), which gives [label, handler] pairs.
 */
export function drawTable(container, columns, rows, whenEmpty = "Nothing yet.") {
  if (!rows.length) return container.replaceChildren(text("p", whenEmpty, "empty"));
  let table = container.firstElementChild;
  if (table?.columns !== columns) {
    const head = element("tr", {}, ...columns.map((each) => text("th", each.title, each.align)));
    table = element("table", { columns }, element("thead", {}, head), element("tbody"));
    container.replaceChildren(table);
  }
  const body = table.tBodies[0];
  while (body.rows.length > rows.length) body.deleteRow(-1);
  rows.forEach((row, index) => {
    const line = body.rows[index] ?? body.insertRow();
    columns.forEach((column, at) => drawCell(line.cells[at] ?? line.insertCell(), column, row));
  });
}

function drawCell(cell, column, row) {
  if (column.actions) {
    // New buttons for a new row: a click that spans a refresh must not land on another order.
    const key = JSON.stringify(row);
    if (cell.key !== key) {
      cell.replaceChildren(...column.actions(row).filter(Boolean).map((each) => button(...each)));
    }
    return Object.assign(cell, { key, className: "number" });
  }
  const value = String(column.value(row) ?? "");
  const flashes = column.flashes && cell.textContent && cell.textContent !== value;
  if (cell.textContent !== value) cell.textContent = value;
  cell.className = [column.align, column.style?.(row), flashes && "changed"].filter(Boolean).join(" ");
  if (column.share) cell.style.setProperty("--share", `${100 * column.share(row)}%`);
  if (column.click) cell.onclick = () => column.click(row);
}
