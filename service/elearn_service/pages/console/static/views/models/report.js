// A model's report, whole or by section, so that the two never tell different stories.
// This is the console's only markup from outside: the service has escaped it, and it runs no script.

import { path, send } from "../../api.js";
import { aboutModel, said } from "../../parts/messages.js";

// A warning is about the data, and so keeps the data's own names. The verdict is for readers.
function reword(report, model) {
  const walker = report.createTreeWalker(report.body, NodeFilter.SHOW_TEXT);
  const messages = [];
  while (walker.nextNode()) {
    if (walker.currentNode.parentElement.matches("li, dd, .verdict > p")) messages.push(walker.currentNode);
  }
  for (const node of messages) {
    const isVerdict = node.parentElement.matches("p");
    node.replaceWith(...said(node.data, isVerdict ? { model, quotesArms: true } : aboutModel(model)));
  }
}

export async function readReport(model) {
  const html = await (await send("GET", path`models/${model.id}/report`)).text();
  const report = new DOMParser().parseFromString(html, "text/html");
  reword(report, model);
  return {
    // The report leaves out those that do not apply.
    sections: (...ids) => ids.map((id) => report.getElementById(id)).filter(Boolean),
    summary: () => [...report.querySelectorAll("#verdict ~ .part")].filter((part) => !part.querySelector(".fold")),
    whole() {
      report.querySelector("main > header").replaceWith(report.getElementById("study"));
      return [...report.querySelector("main").children];
    },
  };
}
