// Calls to the service, and the curl command that matches the user's last one.

import { element, Outdated } from "./dom.js";
import { storedKey } from "./key.js";
import { openTab, openView, pluralOf, searching, withParameters } from "./route.js";

/**
 * @typedef {{id: string, m: number, n: number | null, total_size: number | null, algorithm: string, status: string,
 *   jobs: number, phase: string | null, created_at: string, delta?: number | null, initial_loads?: number[]}} Session
 * @typedef {{index: number, id: string | null, size: number, machine: number, rule: string}} Assignment
 */

/**
 * The keys of the writes that may or may not have been made, so that sending one again does not make it twice.
 * @type {Map<string, string>}
 */
const unanswered = new Map();

/** A read that takes longer is given up, so that updates go on once the server is back. */
const READ_TIMEOUT_MS = 30_000;

/**
 * When each call that has no answer yet was sent.
 * @type {Set<{since: number}>}
 */
export const pending = new Set();

export class Refusal extends Error {
  /** @param {number} status @param {string} detail */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** @type {(path: string, init?: RequestInit) => Promise<Response>} */
export async function request(path, init = {}) {
  const headers = new Headers(init.headers);
  const key = storedKey();
  if (key) headers.set("Authorization", `Bearer ${key}`);
  const call = { since: Date.now() };
  pending.add(call);
  const response = await fetch(path, { ...init, headers, cache: "no-store" }).catch((error) => {
    throw new Error(error.name === "TimeoutError" ? "The server does not answer." : "The server cannot be reached.");
  }).finally(() => pending.delete(call));
  if (response.ok) return response;
  if (response.status === 401) throw new Refusal(401, key ? "The server does not know this key." : "This server needs an API key.");
  const problem = await response.json().catch(() => ({ detail: `HTTP ${response.status}` }));
  throw new Refusal(response.status, problem.detail);
}

/**
 * An answer or an error that comes after the user has gone on to another view is dropped.
 * @type {(path: string) => Promise<string>}
 */
export async function getText(path) {
  const askedOn = openView();
  const answer = request(path, { signal: AbortSignal.timeout(READ_TIMEOUT_MS) }).then((response) => response.text());
  await answer.catch(() => {});
  if (askedOn !== openView()) throw new Outdated();
  return answer;
}

/** @type {<T>(path: string) => Promise<T>} */
export const get = async (path) => JSON.parse(await getText(path));

/** @type {(path: string) => Promise<boolean>} */
export const exists = (path) => request(path).then(() => true, (error) => {
  if (error instanceof Refusal && error.status === 404) return false;
  throw error;
});

/**
 * A page of the list `name`. What has the searched text as its whole id comes first, on the first page.
 * @type {(path: string, name: string, text: string, query: Record<string, string>) => Promise<{found: any[], next_cursor: string | null}>}
 */
export async function search(path, name, text, query) {
  /** @type {(more: Record<string, string>) => Promise<any>} */
  const ask = (more) => get(withParameters(path, { ...query, ...searching(text), ...more }));
  const [page, exact] = await Promise.all([ask({}), text.trim() && !query.cursor ? ask({ exact: "true" }) : { [name]: [] }]);
  const isPartial = (/** @type {any} */ entry) => !text.trim() || (entry.id ?? entry.name).toLowerCase() !== text.trim().toLowerCase();
  return { found: [...exact[name], ...page[name].filter(isPartial)], next_cursor: page.next_cursor };
}

/** @type {() => string} */
export const randomId = () => crypto.getRandomValues(new Uint32Array(3)).reduce((id, part) => id + part.toString(36), "");

/**
 * `content` stands for the body in telling a repeat from a new write.
 * @type {<T>(path: string, init: RequestInit, content: string) => Promise<T>}
 */
export async function write(path, init, content) {
  const call = `${init.method} ${path} ${content}`;
  const key = unanswered.get(call) ?? randomId();
  unanswered.delete(call);
  try {
    const response = await request(path, { ...init, headers: { ...init.headers, "Idempotency-Key": key } });
    return JSON.parse((await response.text()) || "null");
  } catch (error) {
    if (!(error instanceof Refusal && error.status < 500)) unanswered.set(call, key);
    throw error;
  }
}

/**
 * @template T
 * @param {string} path
 * @param {object} body
 * @param {string} method
 * @returns {Promise<T>}
 */
export async function post(path, body, method = "POST") {
  const json = JSON.stringify(body);
  showCurl(path, [...(method === "POST" ? [] : ["-X", method]), "-d", json.length < 4000 ? json : "@request.json"]);
  return write(path, { method, body: json }, json);
}

/** @type {(word: string) => string} */
const forShell = (word) => /^[\w@./:-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

/**
 * The key itself is never shown.
 * @type {(path: string, options?: string[]) => void}
 */
export function showCurl(path, options = []) {
  const words = ["curl", new URL(path, document.baseURI).href, ...options].map(forShell);
  if (storedKey()) words.push('-H "Authorization: Bearer $MAKESPAN_API_KEY"');
  element("curl").textContent = words.join(" ");
  element("copy").textContent = "Copy";
}

/** @type {(content: Blob, name: string) => void} */
export function save(content, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(content), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/**
 * As CSV. A plain link could not send the key.
 * @type {(path: string, name: string) => Promise<void>}
 */
export async function download(path, name) {
  showCurl(path, ["-H", "Accept: text/csv"]);
  save(await (await request(path, { headers: { Accept: "text/csv" } })).blob(), `${name}.csv`);
}

/** @type {(path: string, question: string) => Promise<void>} */
export async function remove(path, question) {
  if (!confirm(question)) return;
  showCurl(path, ["-X", "DELETE"]);
  location.hash = `#/${pluralOf(openTab())}`;
  await request(path, { method: "DELETE" });
}
