import { act, get, hasFailed, poll, post, session } from "./api.js";
import { refreshBlotter, showViews } from "./blotter.js";
import { ask, byId, element, field, form, input, say, select, submit, text } from "./dom.js";
import { refreshMarket } from "./market.js";
import { MEMBER_VIEWS } from "./member.js";
import { OPERATIONS_VIEWS, controls } from "./operations.js";
import { orderTicket } from "./ticket.js";

const REFRESH_MS = 500;

async function logIn(credentials) {
  const me = await post("login", credentials);
  say(me.message ?? "", !hasFailed(me));
  if (!hasFailed(me)) become(me);
}

function loginForms() {
  const secret = () => input("password", "", { type: "password", required: true, autocomplete: "current-password" });
  return element(
    "div",
    {},
    form("two", logIn, text("p", "Members: the user and password of one of your ports.", "full"),
      field("User", input("user", "", { required: true, autocomplete: "username" })),
      field("Password", secret()), submit("Log in", "primary full")),
    form("two", logIn, text("p", "Operations: ops.token, from the data directory.", "full"),
      field("Token", secret()), submit("Log in as operations", "")),
  );
}

function layoutFor(me) {
  if (!me) return ["Log in", loginForms(), {}];
  if (!me.member) return ["Operations", controls(), OPERATIONS_VIEWS];
  const ticket = me.firms.length ? orderTicket() : text("p", "A drop copy's login only looks.", "empty");
  return ["Order ticket", ticket, MEMBER_VIEWS];
}

function become(me) {
  session.me = me;
  const [title, panel, views] = layoutFor(me);
  byId("dialog").close();
  byId("dialog").replaceChildren();
  byId("ticket-title").textContent = title;
  byId("ticket").replaceChildren(panel);
  byId("who").textContent = [me?.member, me?.user].filter(Boolean).join(" · ");
  byId("logout").hidden = !me;
  byId("kill").hidden = !me?.may_kill;
  showViews(views);
}

/** Under some rulebooks it takes one firm or group, and its quotes, its orders or both. */
function askToKill() {
  const targets = session.me.kill_targets;
  const words = targets.length
    ? "What you choose is cancelled, on every port, and refused until exchange operations re-enable it."
    : "Every open order of yours is cancelled, on every port, and new ones are refused until exchange operations re-enable you.";
  const choices = !targets.length ? [] : [
    field("Firm or group", select("identifier", [["", "All"], ...targets])),
    field("Takes", select("only", [["", "Orders and quotes"], ["orders", "Orders"], ["quotes", "Quotes"]])),
  ];
  ask("Kill switch", [text("p", words, "full"), ...choices], "Kill switch",
    ({ identifier, only }) => act("kill", { identifier, only: only || undefined }));
}

session.onEnded = () => become(null);
byId("logout").onclick = async () => (await act("logout")).done && become(null);
byId("kill").onclick = askToKill;

const me = await get("me");
become(hasFailed(me) ? null : me);
poll(refreshMarket, REFRESH_MS);
poll(refreshBlotter, REFRESH_MS);
