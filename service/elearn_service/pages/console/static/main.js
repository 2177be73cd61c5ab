// Shows the view that the address names.

import { reveal } from "./forms/errors.js";
import { forgetNames } from "./parts/directory.js";
import { button, el, fill, link } from "./parts/dom.js";
import { explained } from "./parts/messages.js";
import { clearOldNews, go } from "./parts/navigation.js";
import { ROUTES, SECTIONS } from "./routes.js";
import { identify, may, ROLES, session, signOut } from "./session.js";
import { signInView } from "./views/sign-in.js";

const main = document.querySelector("main");
let latest = 0;

function locate() {
  const [address, search] = location.hash.replace(/^#\/?/, "").split("?");
  const wanted = address.replace(/\/$/, "") || (may("train") ? "datasets" : "models");
  const query = Object.fromEntries(new URLSearchParams(search));
  for (const route of ROUTES) {
    const match = wanted.match(`^${route.pattern.replace(":id", "([^/]+)")}$`);
    if (match) return { ...route, given: { ...query, id: match[1] && decodeURIComponent(match[1]) } };
  }
  return {};
}

const apology = (title, ...words) => [el("h1", {}, title), el("p", {}, words), link("", "Go to the start")];

async function render() {
  try {
    await identify();
    const { view, scope, given, section } = locate();
    if (!view) return { content: apology("There is no such page") };
    const reason = `This page needs an ${ROLES[scope].toLowerCase()}'s key.`;
    if (!may(scope)) return { content: signInView({ reason, scope }) };
    return { content: await view(given), section, focus: given.focus };
  } catch (error) {
    if (error.status !== 401) return { content: apology("This page cannot be shown", explained(error)) };
    session.caller = null;
    return { content: signInView({ reason: explained(error), scope: locate().scope }) };
  }
}

function showHeader(current) {
  const open = SECTIONS.filter(({ scope }) => may(scope));
  const item = ({ label, address }) => link(address, label, { "aria-current": address === current && "true" });
  fill(document.querySelector("header nav"), open.map(item));
  const { has_key, name, scope } = session.caller ?? {};

  function leave() {
    signOut();
    go("");
  }

  const signedIn = [link("sign-in", `${name} (${ROLES[scope]?.toLowerCase()})`), button("Sign out", leave)];
  fill(document.querySelector("#caller"), has_key && signedIn);
}

async function show() {
  const turn = ++latest;
  forgetNames();
  clearOldNews();
  // What is about to be replaced takes no more typing.
  main.inert = true;
  main.ariaBusy = "true";
  const { content, section, focus } = await render();
  if (turn !== latest) return;
  showHeader(section);
  fill(main, el("div", {}, content));
  main.inert = false;
  main.ariaBusy = "false";
  const heading = main.querySelector("h1");
  const tab = main.querySelector(".tabs [aria-current]");
  document.title = [tab?.textContent, heading.textContent, "E-Learning"].filter(Boolean).join(" · ");
  heading.tabIndex = -1;
  heading.focus({ preventScroll: true });
  scrollTo(0, 0);
  if (focus) reveal(main, focus);
  else main.querySelector("[aria-invalid]")?.focus();
}

addEventListener("hashchange", show);
show();
