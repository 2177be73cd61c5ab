// A binding's fields: where a record holds each covariate, and what stands for or rules out each treatment.

import { CHOOSE, grid, narrowGrid, numeric, select, text, tick } from "../../forms/fields.js";
import { repeated } from "../../forms/groups.js";
import { el, folded } from "../../parts/dom.js";
import { armName, covariateName } from "../../parts/words.js";
import { codeList } from "./codes.js";

export const SOURCES = [
  ["observation", "The latest result"],
  ["age", "The date of birth"],
  ["gender", "The recorded gender"],
  ["condition", "An active condition"],
  ["past_condition", "A condition, ever"],
  ["medication", "An active medication"],
  ["years_since_onset", "Years since a condition began"],
];
const AGE_UNITS = [
  ["a", "Years"],
  ["mo", "Months"],
  ["wk", "Weeks"],
  ["d", "Days"],
];
const CLIENTS = [
  ["standard", "Standard CDS Hooks"],
  ["epic", "Epic"],
];
const DISCOVERY = [
  ["both", "Both kinds of id"],
  ["one_id", "One id"],
  ["id_for_each_hook", "An id for each hook"],
];
const NEEDED = "Give a code.";

const mapped = (object, change) =>
  Object.fromEntries(Object.entries(object ?? {}).map(([name, value]) => [name, change(value)]));
const wide = (...children) => el("div", { class: "fields wide" }, children);

// The form keeps as lists what the API keys by something that the user types.
export const toForm = (binding) => ({
  ...binding,
  covariates: mapped(binding.covariates, (source) => ({
    ...source,
    conversions: Object.entries(source.conversions ?? {}).map(([unit, conversion]) => ({ unit, ...conversion })),
    values: Object.entries(source.values ?? {}).map(([answer, value]) => ({ answer, value })),
  })),
});

export function fromForm(binding) {
  const source = ({ conversions, values, ...rest }) => ({
    ...rest,
    conversions: conversions && Object.fromEntries(conversions.map(({ unit, ...conversion }) => [unit, conversion])),
    values: values && Object.fromEntries(values.map(({ answer, value }) => [answer, value])),
  });
  return { ...binding, covariates: mapped(binding.covariates, source) };
}

// The API puts a covariate's kind of source into the path of its errors.
const SOURCE_STEP = new RegExp(`(covariates\\..+?)\\.(?:${SOURCES.map(([source]) => source).join("|")})(?=\\.|$)`);

export const keyInBinding = (field) => field?.replace(SOURCE_STEP, "$1");

function valueField(sheet, path, { levels, codes }, needed) {
  const offered = levels.length ? levels : codes;
  return offered
    ? select(sheet, path, [CHOOSE, ...offered], { unknown: "as given", needed })
    : numeric(sheet, path, { needed });
}

function answerList(sheet, covariate, hint) {
  const needed = "This is needed.";
  const draw = (item) =>
    grid(text(item, "answer", { label: "In the record", needed }), valueField(item, "value", covariate, needed));
  return repeated(sheet, "values", { noun: "Coded answer", add: "Add an answer", hint, draw });
}

function measurement(sheet, covariate) {
  const needed = "This is needed.";
  const conversion = (item) =>
    narrowGrid(text(item, "unit", { needed }), numeric(item, "factor", { needed }), numeric(item, "offset"));
  const answers = (item) =>
    wide(codeList(item, "codes", { needed: NEEDED }), valueField(item, "value", covariate, needed));
  return [
    wide(codeList(sheet, "codes", { needed: NEEDED }), codeList(sheet, "panels")),
    grid(
      text(sheet, "unit", { hint: "The model's, in UCUM. Empty for coded answers." }),
      numeric(sheet, "max_age_days", { empty: null, hint: "Empty if a result never goes stale" }),
    ),
    repeated(sheet, "conversions", {
      noun: "Other unit",
      add: "Add a unit",
      hint: "Those whose conversion depends on what is measured",
      draw: conversion,
    }),
    answerList(sheet, covariate, "Each a system|code, a text, true or false"),
    repeated(sheet, "groups", { noun: "Group", add: "Add a group", draw: answers }),
  ];
}

function sourceFields(sheet, covariate) {
  switch (sheet.get("source")) {
    case "observation":
      return measurement(sheet, covariate);
    case "age":
      return grid(select(sheet, "unit", AGE_UNITS));
    case "gender":
      return answerList(sheet, covariate, "Such as female or male. With none, those two stand for themselves.");
    case "years_since_onset":
      return codeList(sheet, "codes", { needed: NEEDED });
    case "condition":
    case "past_condition":
    case "medication":
      return [
        codeList(sheet, "codes", { takesWords: true, needed: NEEDED }),
        grid(["present", "absent"].map((key) => valueField(sheet, key, covariate))),
      ];
    default:
      return false;
  }
}

function part(title, isOpen, ...children) {
  const element = folded(title, el("div", { class: "inset", role: "group", "aria-label": title }, children));
  element.open = isOpen;
  return element;
}

const covariatePart = (sheet, model, covariate) =>
  part(
    covariateName(model, covariate.name),
    !sheet.get("source"),
    grid(
      select(sheet, "source", [CHOOSE, ...SOURCES], { needed: "Say where the record holds it." }),
      text(sheet, "label"),
    ),
    tick(sheet, "required", {
      usual: true,
      hint: "Otherwise a value that cannot be read is imputed, and the card says so.",
    }),
    sheet.region(
      () => sheet.get("source"),
      () => sourceFields(sheet, covariate),
    ),
  );

const armPart = (sheet, title) =>
  part(
    title,
    false,
    codeList(sheet, "medications", { takesWords: true }),
    wide(text(sheet, "order.code", { hint: "As system|code" }), text(sheet, "order.display")),
    wide(
      ["allergies", "conditions", "past_conditions", "medications"].map((key) =>
        codeList(sheet, `ruled_out_by.${key}`, { takesWords: true }),
      ),
    ),
  );

// `model` is the one that it must fit.
export function bindingFields(sheet, model) {
  const arms = () =>
    sheet.get("has_treatments") &&
    model.treatments.map((arm) => armPart(sheet.at("treatments", arm), armName(model, arm)));
  if (sheet.get("has_treatments") === undefined)
    sheet.assume("has_treatments", Object.keys(sheet.get("treatments") ?? {}).length > 0);
  return [
    wide(
      text(sheet, "title"),
      text(sheet, "description"),
      text(sheet, "outcome", { label: "Outcome on a card", hint: "Its name and unit" }),
      text(sheet, "model_outcome", { hint: `Such as ${model.outcome}. A model of another is then refused.` }),
    ),
    el("h2", {}, "Covariates"),
    model.covariates.map((each) => covariatePart(sheet.at("covariates", each.name), model, each)),
    el("h2", {}, "Treatments"),
    tick(sheet, "has_treatments", { label: "Link the treatments to drugs and contraindications", local: true }),
    sheet.region(() => sheet.get("has_treatments"), arms),
    el("h2", {}, "The health record"),
    codeList(sheet, "only_for"),
    grid(select(sheet, "client", CLIENTS), select(sheet, "discovery", DISCOVERY)),
    tick(sheet, "include_medications"),
  ];
}
