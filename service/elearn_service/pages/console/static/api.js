// The public API, called with the key that this tab was given.

export class Refusal extends Error {
  constructor({ status, detail, errors = [] }) {
    super(detail);
    Object.assign(this, { status, errors });
  }
}

export const storedKey = {
  get: () => sessionStorage.getItem("key"),
  set: (key) => sessionStorage.setItem("key", key),
};

// A tagged template that escapes each value, so that no name can change the route.
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

export async function send(method, route, body) {
  const isJson = body !== undefined && !(body instanceof FormData);
  const headers = new Headers(isJson ? { "Content-Type": "application/json" } : {});
  if (storedKey.get()) headers.set("Authorization", `Bearer ${storedKey.get()}`);
  const response = await fetch(`v1/${route}`, {
    method,
    headers,
    body: isJson ? JSON.stringify(body) : body,
  }).catch(() => {
    throw new Refusal({ status: 0, detail: "The service cannot be reached." });
  });
  if (response.ok) return response;
  const { status } = response;
  const unexplained = { status, detail: `The service answered with status ${status}.` };
  throw new Refusal(await response.json().catch(() => unexplained));
}

export async function call(method, route, body) {
  const response = await send(method, route, body);
  return response.status === 204 ? null : response.json();
}

export const get = (route) => call("GET", route);
