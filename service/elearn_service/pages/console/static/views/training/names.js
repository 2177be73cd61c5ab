// What a clinician will see in place of the data's own names.

import { grid, group, text } from "../../forms/fields.js";
import { eachOf, fold } from "../../forms/groups.js";
import { byArm } from "./treatment.js";

// The file's own label stands in the empty field, since it is the default.
function nameAndUnit(sheet, name, column, hint) {
  const field = (key, placeholder) =>
    text(sheet, key, { label: `${key === "name" ? "Name" : "Unit"} of ${name}`, placeholder, hint: hint?.[key] });
  return grid(field("name", column?.description), field("unit", column?.reading?.unit));
}

export function nameFields(sheet, study) {
  const others = () => [
    ...new Set((sheet.get("other_outcomes") ?? []).map((each) => each.name || each.outcome).filter(Boolean)),
  ];
  const each = (part, names) =>
    names.map((name) => nameAndUnit(sheet.at("display", part, name), name, study.column(name)));

  function outcomes() {
    const isTime = sheet.get("kind") === "survival";
    const hint = isTime
      ? { name: "The event, such as relapse", unit: "Of time, such as days" }
      : { name: "Such as death within 30 days", unit: "Such as mmHg. A yes/no outcome needs none." };
    const column = isTime ? null : study.column(sheet.get("outcome"));
    return [nameAndUnit(sheet.at("display", "outcome"), "the outcome", column, hint), each("other_outcomes", others())];
  }

  return fold(
    sheet,
    "Names and units, for clinicians",
    group(
      "display.outcome",
      { label: "Outcomes" },
      sheet.region(() => [sheet.get("outcome"), sheet.get("kind"), others()], outcomes),
    ),
    byArm(sheet, study, (arms) =>
      eachOf(sheet, "display.treatments", arms, { label: "Names of the treatments", draw: text }),
    ),
    group(
      "display.covariates",
      {},
      sheet.region(
        () => sheet.get("covariates"),
        () => each("covariates", sheet.get("covariates") ?? []),
      ),
    ),
  );
}
