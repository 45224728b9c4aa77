// Calls the server's public API. The token travels only in a header.

import { token } from "./token.js";

/** `status` is 0 if the server has not answered. */
export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }

  get needsToken() {
    return this.status === 401 || (this.status === 403 && this.message.includes("scope"));
  }
}

/** Keeps a number as it was written wherever JavaScript would print it differently. */
function keepDigits(_key, value, context) {
  const differs = typeof value === "number" && context && String(value) !== context.source;
  return differs ? JSON.rawJSON(context.source) : value;
}

function causeOf(status, text) {
  try {
    const { description, error } = JSON.parse(text);
    if (description ?? error) return String(description ?? error);
  } catch {
    // A proxy's error page is not JSON.
  }
  return `the server answered ${status}`;
}

/**
 * Gives the `body` and `headers` of a success, or throws ApiError. With `exact`, the body's numbers
 * are for showing with JSON.stringify, not for arithmetic.
 */
export async function call(path, { query = {}, headers = {}, exact, ...options } = {}) {
  const url = new URL(path, document.baseURI);
  for (const [name, value] of Object.entries(query)) {
    if (value) url.searchParams.set(name, value);
  }
  const all = new Headers(headers);
  if (token()) all.set("Authorization", `Bearer ${token()}`);

  let response, text;
  try {
    response = await fetch(url, { ...options, headers: all, cache: "no-store" });
    text = await response.text();
  } catch {
    throw new ApiError(0, `nothing answers at ${location.host}`);
  }
  if (!response.ok) throw new ApiError(response.status, causeOf(response.status, text));
  return { body: JSON.parse(text, exact ? keepDigits : undefined), headers: response.headers };
}

export const get = async (path, options) => (await call(path, options)).body;

/** For a view that is polled, whose old figures must not stay while a request hangs. */
export const impatient = (signal) => AbortSignal.any([signal, AbortSignal.timeout(4000)]);
