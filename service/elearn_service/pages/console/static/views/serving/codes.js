// A binding's list of codes: single codes, words, and whole FHIR ValueSets.

import { filePicker, labelled } from "../../forms/fields.js";
import { Complaint } from "../../forms/sheet.js";
import { button, el, fill } from "../../parts/dom.js";
import { readJson } from "../../parts/files.js";
import { labelOf } from "../../parts/labels.js";

const isSet = (item) => item.resourceType === "ValueSet";
const itemOf = (line) => (line.includes("|") ? line : { text: line });

export function codeList(sheet, path, { takesWords = false, needed, label = labelOf(sheet.key(path)) } = {}) {
  const items = () => [sheet.get(path) ?? []].flat();
  const written = items()
    .filter((item) => !isSet(item))
    .map((item) => item.text ?? item);
  const area = el(
    "textarea",
    { rows: Math.min(Math.max(written.length, 2), 6), spellcheck: "false" },
    written.join("\n"),
  );
  const typed = () =>
    area.value
      .split("\n")
      .map((line) => line.trim())
      .filter(Boolean)
      .map(itemOf);
  const store = (sets) => sheet.set(path, [...sets, ...typed()]);
  area.addEventListener("input", () => store(items().filter(isSet)));

  async function add(file) {
    const set = await readJson(file).catch(() => ({}));
    fill(picker.querySelector(".error"), !isSet(set) && `“${file.name}” is not a FHIR ValueSet.`);
    if (isSet(set)) store([...items().filter(isSet), set]);
  }

  function shown(set) {
    const name = set.name ?? set.url ?? "without a name";
    const remove = () => {
      store(items().filter((item) => isSet(item) && item !== set));
      area.focus();
    };
    return el(
      "p",
      { class: "chip" },
      `The value set ${name} `,
      button("Remove", remove, { "aria-label": `Remove the value set ${name}` }),
    );
  }

  function read() {
    if (needed && !items().length) throw new Complaint(needed);
    if (!takesWords && items().some((item) => item.text))
      throw new Complaint("Write each as a system, a bar and a code, such as http://loinc.org|4548-4.");
    return items();
  }

  const picker = filePicker("Add a value set", add);
  picker.removeAttribute("data-key");
  const element = labelled(
    label,
    area,
    `One on each line, as system|code${takesWords ? ", or words to look for" : ""}`,
  );
  element.append(
    sheet.region(
      () => items().filter(isSet).length,
      () => items().filter(isSet).map(shown),
    ),
    picker,
  );
  return sheet.bind(element, path, { read, isSet: () => items().length > 0 });
}
