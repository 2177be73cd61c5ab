// The public API, called with the key that this tab was given.

export class Refusal extends Error {
  constructor({ status, code, detail, errors = [] }) {
    super(detail);
    Object.assign(this, { status, code, errors });
  }
}

export const storedKey = {
  get: () => sessionStorage.getItem("key"),
  set: (key) => sessionStorage.setItem("key", key),
};

// A tagged template that escapes each value, so that no name can change the route.
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

// A list repeats its name, and null or undefined is left out.
export function withQuery(address, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, given]) => [given].flat().map((value) => [name, value]));
  const text = String(new URLSearchParams(pairs.filter(([, value]) => value != null)));
  return text ? `${address}?${text}` : address;
}

// A route that starts with a slash is outside /v1. A `body` may be a form, a file of JSON, or a value.
export async function send(method, route, { body, query, headers: extra, key = storedKey.get() } = {}) {
  const headers = new Headers(extra);
  if (body !== undefined && !(body instanceof FormData)) headers.set("Content-Type", "application/json");
  if (key) headers.set("Authorization", `Bearer ${key}`);
  const response = await fetch(withQuery(route.startsWith("/") ? `.${route}` : `v1/${route}`, query), {
    method,
    headers,
    body: body instanceof FormData || body instanceof Blob ? body : JSON.stringify(body),
  }).catch(() => {
    throw new Refusal({ status: 0, detail: "The service cannot be reached." });
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Refusal({ detail: "The service could not answer. Try again.", ...problem, status: response.status });
}

export async function call(method, route, options) {
  const response = await send(method, route, options);
  return response.status === 204 ? null : response.json();
}

export const get = (route, query) => call("GET", route, { query });

// Null for what has been deleted.
export async function find(route) {
  try {
    return await get(route);
  } catch (error) {
    if (error.status === 404) return null;
    throw error;
  }
}

export async function everything(route) {
  const items = [];
  let cursor = null;
  do {
    const page = await get(route, { limit: 1000, cursor });
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

// So that nobody overwrites a change that they have not seen.
export const unlessChanged = (stored) => (stored ? { "If-Match": `"${stored.version}"` } : {});
