import { get, storedKey } from "../api.js";
import { card, el, go, muted } from "../parts/dom.js";
import { actions, demand, field, fields, form, input, submitButton } from "../parts/forms.js";

export function keyView(reason) {
  const key = input({ type: "password" });

  async function submit() {
    demand([["key", /^[ -~]*$/.test(key.value), "A key holds only plain ASCII characters."]]);
    storedKey.set(key.value.trim());
    await get("models?limit=1");
    go(reason ? location.hash.slice(2) : "models");
  }

  return [
    el("h1", {}, "API key"),
    muted(reason ? `This page needs a key. ${reason}` : "Needed once the service has keys."),
    card(
      null,
      form(
        { submit, keyOf: () => "key" },
        fields(field("key", "Key", key, "Kept until this tab is closed.")),
        actions(submitButton("Use this key")),
      ),
    ),
  ];
}
