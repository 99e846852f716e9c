import { say } from "./dom.js";

/** `me` is the login, or null. */
export const session = { me: null, onEnded: () => {} };

async function call(path, options) {
  let response;
  try {
    response = await fetch(`/console/${path}`, options);
    const content = await response.json();
    if (response.ok) return content;
    if (response.status === 401 && session.me) session.onEnded();
    return { done: false, message: content.message };
  } catch {
    return { done: false, message: response?.statusText || "the venue does not answer" };
  }
}

export const hasFailed = (answer) => answer?.done === false;
export const get = (path, query = {}) => call(`${path}?${new URLSearchParams(query)}`);

export function post(path, content = {}) {
  const headers = { "Content-Type": "application/json", "X-CSRF-Token": session.me?.csrf ?? "" };
  return call(path, { method: "POST", headers, body: JSON.stringify(content) });
}

/** Posts, and shows what came of it. */
export async function act(path, content) {
  const outcome = await post(path, content);
  say(outcome.message.split("\n")[0], outcome.done);
  return outcome;
}

/** Calls `refresh` again and again while the tab is seen. */
export async function poll(refresh, ms) {
  for (;;) {
    if (!document.hidden) await refresh().catch(reportError);
    await new Promise((resolve) => setTimeout(resolve, ms));
  }
}
