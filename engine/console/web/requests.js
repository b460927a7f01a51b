// Requests to the server that gave the page.

/** The server answered, and said no. */
export class Refusal extends Error {}
/** The server did not answer. */
export class Unreachable extends Error {}

/**
 * @param {string} path
 * @param {object} [body] makes it a POST
 */
export async function ask(path, body) {
  const response = await fetch(path, body && { method: "POST", body: JSON.stringify(body) }).catch(() => null);
  if (!response) throw new Unreachable();
  const text = await response.text();
  if (!response.ok) throw new Refusal(text);
  return text ? JSON.parse(text) : null;
}

/** @param {number} milliseconds */
export function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/**
 * What this tab chose earlier. It outlives a reload, and is never needed.
 * @template T
 * @param {string} key
 * @param {T} otherwise
 * @returns {T}
 */
export function recall(key, otherwise) {
  return JSON.parse(sessionStorage.getItem(key) ?? "null") ?? otherwise;
}

/**
 * @param {string} key
 * @param {unknown} value
 */
export function remember(key, value) {
  sessionStorage.setItem(key, JSON.stringify(value));
}
