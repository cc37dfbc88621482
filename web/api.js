// Calls to the service, and the curl command that matches the user's last one.

import { element } from "./dom.js";
import { openTab, pluralOf } from "./route.js";

/**
 * @typedef {{id: string, m: number, n: number | null, total_size: number | null, algorithm: string, status: string,
 *   jobs: number, phase: string | null, created_at: string}} Session
 * @typedef {{index: number, id: string | null, size: number, machine: number, rule: string}} Assignment
 */

const KEY = "makespan-key";

export class Refusal extends Error {
  /** @param {number} status @param {string} detail */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** @type {(key: string) => void} */
export const useKey = (key) => sessionStorage.setItem(KEY, key);

/** @type {(shown: boolean) => void} */
export function showKeyForm(shown) {
  element("key-form").hidden = !shown;
  element("show-key").setAttribute("aria-expanded", String(shown));
}

/** @type {(path: string, init?: RequestInit) => Promise<Response>} */
export async function request(path, init = {}) {
  const headers = new Headers(init.headers);
  const key = sessionStorage.getItem(KEY);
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

/** @type {<T>(path: string) => Promise<T>} */
export const get = async (path) => (await request(path)).json();

/**
 * @template T
 * @param {string} path
 * @param {object} body
 * @returns {Promise<T>}
 */
export async function post(path, body) {
  const json = JSON.stringify(body);
  showCurl(path, ["-d", json.length < 4000 ? json : "@request.json"]);
  return (await request(path, { method: "POST", body: json })).json();
}

/** @type {(word: string) => string} */
const forShell = (word) => /^[\w@./:-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

/**
 * The key itself is never shown.
 * @type {(path: string, options?: string[]) => void}
 */
export function showCurl(path, options = []) {
  const words = ["curl", new URL(path, document.baseURI).href, ...options].map(forShell);
  if (sessionStorage.getItem(KEY)) words.push('-H "Authorization: Bearer $MAKESPAN_API_KEY"');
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
