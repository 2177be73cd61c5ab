// Moving between pages, and news of what has happened.

import { button, el, fill } from "./dom.js";

// News that is given on the way to a page is meant for that page.
const FRESH_MILLISECONDS = 2000;
let announcedAt = 0;

const region = () => document.querySelector("#news");

export const refresh = () => dispatchEvent(new Event("hashchange"));

export function go(address) {
  if (location.hash === `#/${address}`) refresh();
  else location.hash = `#/${address}`;
}

export function announce(...words) {
  announcedAt = Date.now();
  fill(
    region(),
    el("p", {}, words),
    button("Dismiss", () => fill(region())),
  );
}

export function clearOldNews() {
  if (Date.now() - announcedAt > FRESH_MILLISECONDS) fill(region());
}
