// The form for a new session, and the polling that keeps the page current.

import { get, post, showCurl, showKeyForm, useKey, Refusal } from "./api.js";
import "./compare.js";
import { element, find, input, on, showError } from "./dom.js";
import { refreshPlan } from "./files.js";
import { refreshHistory } from "./history.js";
import { listPath, refreshList, showList } from "./lists.js";
import { refreshQueue } from "./queue.js";
import "./queue_sample.js";
import { opened, openTab, pathOf, pluralOf } from "./route.js";
import { SAMPLE_PREFIX, SAMPLE_SESSION } from "./sample.js";
import { refreshSession } from "./session.js";

/** @import { Session } from "./api.js" */
/** @typedef {{name: string, summary: string, requires: string[], options: string[]}} Algorithm */

const POLL_MS = 1000;
const QUEUE_POLL_MS = 300;
const FIELDS = ["n", "total_size", "delta", "random_order"];
const VIEWS = /** @type {const} */ (["queue", "history", "session", "plan"]);

const algorithmChoice = find("algorithm", HTMLSelectElement);
/** @type {Algorithm[]} */
let algorithms = [];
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
async function loadAlgorithms() {
  if (algorithms.length > 0) return;
  ({ algorithms } = await get("v1/algorithms"));
  algorithmChoice.replaceChildren(...algorithms.map(({ name }) => new Option(name)));
  showFields();
}

/** @type {() => Promise<void>} */
async function refreshAll() {
  const askedOn = location.hash;
  try {
    await Promise.all([loadAlgorithms(), refreshList(), refreshQueue(), refreshHistory(), refreshSession()]);
    if (unreachable) element("error").hidden = true;
    unreachable = false;
  } catch (error) {
    if (askedOn !== location.hash) return;
    needsKey = error instanceof Refusal && error.status === 401;
    unreachable = !(error instanceof Refusal && error.status === 404);
    if (!unreachable) {
      history.replaceState(null, "", `#/${pluralOf(openTab())}`);
      showView();
    }
    showError(error);
  }
}

/**
 * Hides what belonged to the view before. The open one shows itself once it has its data.
 * @type {() => void}
 */
function showView() {
  const view = VIEWS.find(opened);
  for (const id of [...VIEWS, "error", "tip"]) element(id).hidden = true;
  for (const tab of element("tabs").children) tab.ariaCurrent = tab.id === `${openTab()}-tab` ? "page" : null;
  element("list").hidden = Boolean(view);
  element("new-sessions").hidden = openTab() !== "session";
  element("comparing").hidden = openTab() !== "session" || view === "plan";
  showList();
  refreshPlan();
  if (!view) showCurl(listPath());
  else if (view === "history") showCurl(pathOf(view));
  else if (view !== "plan" && opened(view) !== justCreated) showCurl(`${pathOf(view)}/result`);
}

/** @type {() => Promise<void>} */
async function poll() {
  const started = performance.now();
  if (!document.hidden && !needsKey) await refreshAll();
  // A large queue is asked less often, so that watching it takes little from its workers.
  const isLive = opened("queue") && element("verdict").textContent === "running";
  setTimeout(poll, Math.max(isLive ? QUEUE_POLL_MS : POLL_MS, Math.min(4 * (performance.now() - started), 10_000)));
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
  showView();
  await refreshAll();
  document.querySelector("main")?.querySelector(":scope > section:not([hidden])")?.querySelector("h2")?.focus();
});

showView();
poll();
