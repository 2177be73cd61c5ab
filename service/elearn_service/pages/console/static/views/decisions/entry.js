// One entry of the log: a line that opens to all that was asked and answered.

import { path } from "../../api.js";
import { el, folded, link, notices, row, table } from "../../parts/dom.js";
import { moment } from "../../parts/words.js";

const CHANNELS = {
  single: "One patient's request",
  batch: "A batch",
  lookup: "A look-up in a cohort",
  cohort: "A cohort's export",
  allocation: "An allocation",
  bundle: "A health record's bundle",
  card: "A card in a health record",
};

// `names` has those of the models that still exist.
export function entryOf(entry, names) {
  const advice = entry.recommended ? `${entry.recommended}${entry.confidence ? ` (${entry.confidence})` : ""}` : "No advice";
  const { model_id, binding_id, response } = entry;
  const facts = [
    ["Model", names.has(model_id) ? link(path`models/${model_id}`, names.get(model_id)) : `${model_id}, since deleted`],
    ["Asked by", entry.caller_name],
    ["Asked through", CHANNELS[entry.channel]],
    ["Binding", binding_id && `${binding_id}, version ${entry.binding_version}`],
    ["Ruled out", entry.options.exclude?.join(", ")],
    ["Card", entry.card?.summary],
    ["Clinician's response", entry.card && (response ? responseOf(response) : "None yet")],
    ["Entry", entry.id],
  ];
  const values = Object.entries(entry.inputs).map(([name, value]) => row(name, String(value ?? "") || "unknown"));
  return folded(
    `${moment(entry.created_at)} · ${entry.patient ?? "Unnamed patient"} · ${advice}`,
    notices([...entry.obstacles, ...entry.warnings]),
    el("div", { class: "sideways" }, table(["About", "This entry"], facts.filter(([, fact]) => fact).map((cells) => row(...cells)))),
    el("div", { class: "sideways" }, table(["Covariate", "As given"], values)),
  );
}

const responseOf = ({ outcome, reason, decided_at }) => [outcome, reason?.replaceAll("-", " "), moment(decided_at)].filter(Boolean).join(", ");
