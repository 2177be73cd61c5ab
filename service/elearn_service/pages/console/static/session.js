// Who is signed in, and what they may do.

import { call, storedKey } from "./api.js";

const SCOPES = ["recommend", "train", "admin"];

export const ROLES = { recommend: "Clinician", train: "Analyst", admin: "Administrator" };

export const session = { caller: null };

export const may = (scope) => SCOPES.indexOf(session.caller?.scope) >= SCOPES.indexOf(scope);

export async function identify() {
  session.caller ??= await call("GET", "caller");
}

// The key in use is replaced only by one that the service accepts.
export async function signIn(key) {
  session.caller = await call("GET", "caller", { key });
  storedKey.set(key);
}

// Drafts go too, since they may name patients.
export function signOut() {
  sessionStorage.clear();
  session.caller = null;
}
