import { grid, text } from "../forms/fields.js";
import { AGAIN, form, submitButton } from "../forms/form.js";
import { Sheet } from "../forms/sheet.js";
import { actions, card, el, muted } from "../parts/dom.js";
import { may, signIn } from "../session.js";

// With a `scope`, it stands in for a page that needs that scope, and leads on to it if the key allows.
export function signInView({ reason = "You stay signed in until another key is accepted.", scope }) {
  async function submit({ key }) {
    if (!/^[ -~]+$/.test(key)) throw new Error("A key holds only plain letters, digits and punctuation.");
    await signIn(key);
    if (scope && may(scope) && location.hash !== "#/sign-in") return AGAIN;
    return may("train") ? "datasets" : "models";
  }

  const options = {
    label: "Key",
    type: "password",
    needed: "Enter a key.",
    hint: "It is kept until this tab is closed.",
  };
  return [
    el("h1", {}, "Sign in"),
    muted(reason),
    card(
      null,
      form({ submit, keyOf: () => "key" }, grid(text(new Sheet(), "key", options)), actions(submitButton("Sign in"))),
    ),
  ];
}
