import { el, tabs } from "../../parts/dom.js";

const PAGES = [
  ["keys", "Keys"],
  ["approvals", "Approvals"],
  ["decisions", "Decision log"],
  ["audit", "Audit trail"],
];

export const adminFrame = (page) => [el("h1", {}, "Administration"), tabs("Administration", PAGES, page)];
