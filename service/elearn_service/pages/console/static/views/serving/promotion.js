// Moves an alias, with its bindings, once the user has seen what will change.

import { call, everything, find, path, unlessChanged } from "../../api.js";
import { discardDraft, draftSheet } from "../../forms/drafts.js";
import { grid, group, implied, select, tick } from "../../forms/fields.js";
import { form, submitButton } from "../../forms/form.js";
import { actions, card, el, link, linkButton } from "../../parts/dom.js";
import { notices, said } from "../../parts/messages.js";
import { announce } from "../../parts/navigation.js";
import { armName, inWords, modelName, moment } from "../../parts/words.js";
import { approvalWords } from "../models/card.js";
import { FACTS, sideBySide } from "../models/compared.js";
import { readModel } from "../models/frame.js";
import { bindingFields, fromForm, keyInBinding, toForm } from "./binding-fields.js";
import { reasonField } from "./handles.js";

const FATES = [
  ["keep", "Keep it as it is"],
  ["change", "Change it to fit"],
  ["delete", "Delete it"],
];

function differences(before, after) {
  const only = (one, other) => one.filter((each) => !other.includes(each));
  const [old, next] = [before, after].map((model) => model.covariates.map((each) => each.name));
  const armsOnlyOf = (one, other) => only(one.treatments, other.treatments).map((arm) => armName(one, arm));
  const listed = (names, words) => names.length > 0 && words(inWords(names));
  const isSameOutcome =
    before.outcome === after.outcome &&
    before.direction === after.direction &&
    before.outcome_subject === after.outcome_subject;
  const found = [
    listed(
      only(next, old),
      (names) => `The covariates differ: the new model also needs ${names}. Requests that lack them will be refused.`,
    ),
    listed(
      only(old, next),
      (names) => `The covariates differ: the new model does not use ${names}. Requests that send them will be refused.`,
    ),
    listed(armsOnlyOf(after, before), (names) => `The treatments differ: the new model can also advise ${names}.`),
    listed(armsOnlyOf(before, after), (names) => `The treatments differ: the new model never advises ${names}.`),
    !isSameOutcome && "The outcomes differ.",
  ];
  return found.filter(Boolean).map((message) => ({ message }));
}

function follower(sheet, binding, model) {
  const fate = () => sheet.get(["fates", binding.id]);
  const drawn = () =>
    fate() === "change"
      ? bindingFields(sheet.at("bindings", binding.id), model)
      : fate() === "delete" && implied(sheet, ["bindings", binding.id], () => null);
  return group(
    `bindings.${binding.id}`,
    { label: `The binding ${binding.id}` },
    grid(select(sheet, ["fates", binding.id], FATES, { label: `What becomes of ${binding.id}`, local: true })),
    sheet.region(fate, drawn),
  );
}

export async function promotionView({ id, to, back }) {
  const route = path`aliases/${id}`;
  const [alias, model, all] = await Promise.all([find(route), readModel(to), everything("cds-services")]);
  const before = alias && (await readModel(alias.model_id));
  const bindings = all.filter((each) => each.model === id);
  const draft = `promotion ${id} ${model.id} ${[alias, ...bindings].map((each) => each?.version)}`;
  const { sheet, note } = draftSheet(draft, {
    restore_bindings: Boolean(back),
    bindings: Object.fromEntries(bindings.map((each) => [each.id, toForm(each)])),
  });

  async function submit({ bindings: changed = {}, ...request }) {
    const sent = Object.entries(changed).map(([name, binding]) => [
      name,
      binding && { ...fromForm(binding), model: id },
    ]);
    const body = { ...request, model_id: model.id, bindings: Object.fromEntries(sent) };
    const { warnings } = await call("PUT", route, { body, headers: unlessChanged(alias) });
    discardDraft(draft);
    announce(
      `“${id}” now serves “${modelName(model)}”. `,
      warnings.map((each) => [said(each.message), " "]),
    );
    return route;
  }

  const nameOf = (each) => link(path`models/${each.id}`, modelName(each));
  const facts = {
    Name: nameOf,
    Trained: (each) => moment(each.created_at),
    ...FACTS,
    Approval: (each) => approvalWords(each.card),
  };
  const warning = model.has_serious_warning
    ? [{ message: "The new model has a serious warning, and marks every answer as unsupported." }]
    : [];
  return [
    el("h1", {}, before ? `Move the alias ${id}` : `Make the alias ${id}`),
    el("p", {}, `Whatever asks for “${id}” will get `, nameOf(model), before && [" in place of ", nameOf(before)], "."),
    notices([...warning, ...(before ? differences(before, model) : [])]),
    card(
      null,
      before ? sideBySide([before, model], ["Now", "After"], facts) : sideBySide([model], ["The model"], facts),
    ),
    note,
    card(
      null,
      form(
        { submit, keyOf: ({ field }) => keyInBinding(field) },
        bindings.length > 0 && [bindings.map((each) => follower(sheet, each, model)), tick(sheet, "restore_bindings")],
        grid(reasonField(sheet)),
        actions(
          submitButton(before ? "Move the alias" : "Make the alias"),
          linkButton(alias ? route : "serving", "Cancel"),
        ),
      ),
    ),
  ];
}
