// Forms for operations' verbs, from the fields that the venue says each has under its rulebook.

import { act, session } from "./api.js";
import { ask, field, input, select } from "./dom.js";

export const operate = (verb, terms) => act(`ops/${verb}`, terms);

function control({ name, kind, choices, required, default: usual }, given) {
  const value = String(given ?? usual ?? "");
  const options = kind === "flag" ? [["true", "yes"], ["false", "no"]] : [...(required ? [] : [["", "either"]]), ...choices];
  const node = kind === "flag" || choices.length
    ? select(name, options)
    : input(name, "", { required, ...(kind === "number" && { type: "number", step: "any" }) });
  if (value) node.value = value;
  return field(name.replaceAll("_", " "), node);
}

const typed = (kind, value) => (kind === "number" ? Number(value) : kind === "flag" ? value === "true" : value);

/** What is left empty is left out, and so has the verb's default. */
export function askVerb(verb, given = {}) {
  const fields = session.me.verbs[verb];
  const send = (values) => operate(verb, Object.fromEntries(
    fields.filter(({ name }) => values[name]).map(({ name, kind }) => [name, typed(kind, values[name])]),
  ));
  ask(verb, fields.map((each) => control(each, given[each.name])), "Carry it out", send);
}
