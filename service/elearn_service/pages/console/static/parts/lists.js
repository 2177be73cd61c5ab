// A table of one of the API's paged lists.

import { get, path } from "../api.js";
import { el, muted, table } from "./dom.js";
import { action } from "./forms.js";

export async function pagedTable(route, headings, rowOf, whenEmpty) {
  let page = await get(`${route}?limit=50`);
  if (!page.items.length) return muted(whenEmpty);
  const list = table(headings, page.items.map(rowOf));
  const more = action("Show more", async () => {
    page = await get(`${route}?limit=50&` + path`cursor=${page.next_cursor}`);
    list.tBodies[0].append(...page.items.map(rowOf));
    more.hidden = !page.next_cursor;
  });
  more.hidden = !page.next_cursor;
  return el("div", {}, el("div", { class: "sideways list" }, list), more);
}
