// Rule 714's settings: a member's own, or for operations those of any member.

import { act, get, hasFailed, session } from "./api.js";
import { element, field, form, input, select, submit, text } from "./dom.js";
import { operate } from "./verbs.js";

const CHOICES = { anti_internalization: ["badge", "account", "member"] };

function control([name, value]) {
  const choices = typeof value === "boolean" ? ["false", "true"] : CHOICES[name];
  const node = choices ? select(name, choices) : input(name, "", { type: "number", required: true });
  return field(name.replaceAll("_", " "), Object.assign(node, { value: String(value) }));
}

/** Only what was changed is sent, so that thresholds set over SQF are otherwise left alone. */
function riskForm({ firms, ...settings }, send) {
  const save = async (values) => {
    const changed = Object.fromEntries(Object.entries(values).filter(([name, value]) => value !== String(settings[name])));
    if ((await send(changed, firms)).done) Object.assign(settings, changed);
  };
  const title = text("p", firms ? `Risk group ${firms.join(", ")}` : "Rule 714: order and contract rates, and market-making thresholds", "full");
  return form("wide", save, title, ...Object.entries(settings).map(control), send && submit("Save"));
}

/** `send(settings, firms)` is given a group's firms, or none. Without it, the forms only show. */
function riskForms(query, send) {
  const forms = element("div");
  get("risk", query).then((found) => {
    if (hasFailed(found)) forms.append(text("p", found.message, "empty"));
    else forms.append(...[found.risk, ...found.groups].map((each) => riskForm(each, send)));
  });
  return forms;
}

export function ownRisk() {
  const own = session.me.firms;
  const send = (settings, firms) => act("risk", { firm: firms && (firms.find((each) => own.includes(each)) ?? firms[0]), settings });
  const forms = riskForms({}, own.length > 0 && send);
  return { refresh: async (container) => forms.isConnected || container.replaceChildren(forms) };
}

export function membersRisk() {
  const { members } = session.me;
  // The verb takes a firm for its group, unless that is also a member's name.
  const nameOf = (firms) => firms.find((each) => !members.includes(each));
  const formsOf = (member) => riskForms({ member }, (settings, firms) => operate("risk", { member: firms ? nameOf(firms) : member, settings }));
  const choice = Object.assign(select("member", members), { ariaLabel: "Member" });
  let forms = formsOf(choice.value);
  choice.oninput = () => forms.replaceWith((forms = formsOf(choice.value)));
  return { tools: [choice], refresh: async (container) => forms.isConnected || container.replaceChildren(forms) };
}
