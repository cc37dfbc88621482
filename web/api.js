// Calls to the service, and the curl command that matches the user's last one.

import { element, Outdated } from "./dom.js";
import { storedKey } from "./key.js";
import { openTab, openView, pluralOf } from "./route.js";

/**
 * @typedef {{id: string, m: number, n: number | null, total_size: number | null, algorithm: string, status: string,
 *   jobs: number, phase: string | null, created_at: string, initial_loads?: number[]}} Session
 * @typedef {{index: number, id: string | null, size: number, machine: number, rule: string}} Assignment
 */

/**
 * The keys of the writes that may or may not have been made, so that sending one again does not make it twice.
 * @type {Map<string, string>}
 */
const unanswered = new Map();

export class Refusal extends Error {
  /** @param {number} status @param {string} detail */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** @type {(shown: boolean) => void} */
export function showKeyForm(shown) {
  element("key-form").hidden = !shown;
  element("show-key").setAttribute("aria-expanded", String(shown));
}

/** @type {(path: string, init?: RequestInit) => Promise<Response>} */
export async function request(path, init = {}) {
  const headers = new Headers(init.headers);
  const key = storedKey();
  if (key) headers.set("Authorization", `Bearer ${key}`);
  const response = await fetch(path, { ...init, headers, cache: "no-store" }).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  if (response.ok) return response;
  if (response.status === 401) {
    showKeyForm(true);
    throw new Refusal(401, key ? "The server does not know this key." : "This server needs an API key.");
  }
  const problem = await response.json().catch(() => ({ detail: `HTTP ${response.status}` }));
  throw new Refusal(response.status, problem.detail);
}

/**
 * An answer or an error that comes after the user has gone on to another view is dropped.
 * @type {(path: string) => Promise<string>}
 */
export async function getText(path) {
  const askedOn = openView();
  const answer = request(path).then((response) => response.text());
  await answer.catch(() => {});
  if (askedOn !== openView()) throw new Outdated();
  return answer;
}

/** @type {<T>(path: string) => Promise<T>} */
export const get = async (path) => JSON.parse(await getText(path));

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
    return await (await request(path, { ...init, headers: { ...init.headers, "Idempotency-Key": key } })).json();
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
