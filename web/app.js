// The list of sessions, the form for a new one, and the polling that keeps the page current.

import { get, post, sessionPath, showCurl, showKeyForm, useKey, Refusal } from "./api.js";
import "./compare.js";
import { counted, element, find, input, make, on, showError } from "./dom.js";
import { SAMPLE_PREFIX, SAMPLE_SESSION } from "./sample.js";
import { openId, refreshSession } from "./session.js";

/** @import { Session } from "./api.js" */
/** @typedef {{name: string, summary: string, requires: string[], options: string[]}} Algorithm */

const POLL_MS = 1000;
const PAGE = 25;
const FIELDS = ["n", "total_size", "delta", "random_order"];

const algorithmChoice = find("algorithm", HTMLSelectElement);
/** @type {Algorithm[]} */
let algorithms = [];
let listed = PAGE;
let drawnList = "";
/** Polling stops for want of a key, and its own errors go away once it works again. */
let needsKey = false;
let unreachable = false;
let justCreated = "";

/** @type {() => void} */
function showFields() {
  const algorithm = algorithms.find(({ name }) => name === algorithmChoice.value);
  if (!algorithm) return;
  element("summary").textContent = algorithm.summary;
  for (const name of FIELDS) {
    const field = input(name);
    field.required = algorithm.requires.includes(name) || (name === "n" && algorithm.options.includes("random_order") && input("random_order").checked);
    field.disabled = !field.required && !algorithm.options.includes(name);
    field.closest("label")?.toggleAttribute("hidden", field.disabled);
    if (name !== "delta") field.placeholder = field.required ? "required" : "if known";
  }
}

/** @type {() => Promise<void>} */
async function refreshList() {
  /** @type {{sessions: Session[], next_cursor: string | null}} */
  const page = await get(`v1/sessions?limit=${listed}`);
  const state = JSON.stringify([page, openId()]);
  if (state === drawnList) return;
  drawnList = state;
  const focused = document.activeElement?.closest("#sessions a")?.getAttribute("href");
  const links = page.sessions.map((session) => {
    const link = make("a", "");
    link.setAttribute("href", `#${session.id}`);
    if (session.id === openId()) link.setAttribute("aria-current", "true");
    const facts = `${session.algorithm} · m = ${session.m} · ${counted(session.jobs, "job")}`;
    link.append(make("strong", session.id), make("span", facts, "quiet"));
    return link;
  });
  element("sessions").replaceChildren(...links.map((link) => {
    const item = make("li", "");
    item.append(link);
    return item;
  }));
  links.find((link) => link.getAttribute("href") === focused)?.focus();
  element("no-sessions").hidden = links.length > 0;
  element("more").hidden = page.next_cursor === null || listed >= 10_000;
}

/** @type {() => Promise<void>} */
async function refreshAll() {
  try {
    if (algorithms.length === 0) {
      ({ algorithms } = await get("v1/algorithms"));
      algorithmChoice.replaceChildren(...algorithms.map(({ name }) => new Option(name)));
      showFields();
    }
    await Promise.all([refreshList(), refreshSession()]);
    if (unreachable) element("error").hidden = true;
    unreachable = false;
  } catch (error) {
    needsKey = error instanceof Refusal && error.status === 401;
    unreachable = !(error instanceof Refusal && error.status === 404);
    showError(error);
  }
}

/** @type {() => Promise<void>} */
async function poll() {
  if (!document.hidden && !needsKey) await refreshAll();
  setTimeout(poll, POLL_MS);
}

/** @type {(body: object) => Promise<void>} */
async function create(body) {
  /** @type {Session} */
  const session = await post("v1/sessions", body);
  location.hash = justCreated = session.id;
}

on("create", "submit", () => {
  const given = FIELDS.map(input).filter((field) => !field.disabled);
  const options = given.map((field) =>
    [field.id, field.type === "checkbox" ? field.checked || undefined : field.value ? field.valueAsNumber : undefined]);
  const id = input("session-id").value.trim() || undefined;
  return create({ id, m: input("m").valueAsNumber, algorithm: algorithmChoice.value, ...Object.fromEntries(options) });
});
on("start-tour", "click", () => create({ id: SAMPLE_PREFIX + Date.now().toString(36), ...SAMPLE_SESSION }));
on("more", "click", () => {
  listed = Math.min(10_000, 2 * listed);
  return refreshList();
});
on("show-key", "click", () => {
  showKeyForm(Boolean(element("key-form").hidden));
  input("key").focus();
});
on("key-form", "submit", () => {
  useKey(input("key").value.trim());
  needsKey = false;
  showKeyForm(false);
  return refreshAll();
});
on("dismiss", "click", () => {});
on("copy", "click", async () => {
  getSelection()?.selectAllChildren(element("curl"));
  // Pages on plain HTTP have no clipboard, beyond localhost.
  await navigator.clipboard?.writeText(element("curl").textContent ?? "");
  element("copy").textContent = navigator.clipboard ? "Copied" : "Selected";
});
element("create").addEventListener("change", showFields);
addEventListener("hashchange", async () => {
  element("last").textContent = "";
  if (openId() && openId() !== justCreated) showCurl(`${sessionPath(openId())}/result`);
  await refreshAll();
  element("title").focus();
});

showCurl(openId() ? `${sessionPath(openId())}/result` : "v1/sessions");
poll();
