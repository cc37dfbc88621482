// Which view is shown, the key, and the polling that keeps the page current.

import { pending, Refusal, showCurl } from "./api.js";
import { refreshCluster } from "./cluster.js";
import "./cluster_sample.js";
import "./compare.js";
import { element, input, on, Outdated, showError } from "./dom.js";
import { duration } from "./figures.js";
import { refreshHistory } from "./history.js";
import { changeKey, storedKey, tenantText } from "./key.js";
import { listPath, refreshList, showList } from "./lists.js";
import { justCreated, loadAlgorithms } from "./new_session.js";
import { showPlan } from "./plan.js";
import { refreshQueue } from "./queue.js";
import "./queue_sample.js";
import { forgetPreview } from "./rebalance.js";
import { opened, openTab, pathOf, pluralOf } from "./route.js";
import { refreshSession } from "./session.js";

const POLL_MS = 1000;
const QUEUE_POLL_MS = 300;
const KEYLESS_POLL_MS = 3000;
/** Figures and calls that are older say so. */
const STALE_MS = 3000;
const VIEWS = /** @type {const} */ (["cluster", "queue", "history", "session", "plan"]);

/** Polling's own errors go away once it works again. */
let needsKey = false;
let unreachable = false;
let updatedAt = 0;
let lastRoundMs = 0;

/** @type {(shown: boolean) => void} */
function showKeyForm(shown) {
  element("key-form").hidden = !shown;
  element("show-key").setAttribute("aria-expanded", String(shown));
}

/** @type {() => void} */
function showAge() {
  const [age, wait] = [updatedAt, Math.min(...[...pending].map((call) => call.since))].map((time) => Date.now() - time);
  const seconds = (/** @type {number} */ ms) => (ms < 60_000 ? `${Math.round(ms / 1000)}\u00a0s` : duration(ms / 1000));
  const isStale = updatedAt > 0 && age > STALE_MS;
  element("age").textContent = [isStale && `These figures are ${seconds(age)} old.`, wait > 1000 && `Waiting for the server for ${seconds(wait)}.`].filter(Boolean).join(" ");
}

/** @type {() => Promise<void>} */
async function refreshAll() {
  const askedOn = location.hash;
  try {
    await Promise.all([loadAlgorithms(), refreshList(), refreshCluster(), refreshQueue(), refreshHistory(), refreshSession()]);
    if (unreachable) element("error").hidden = true;
    if (needsKey && !input("key").value) showKeyForm(false);
    if (needsKey || !updatedAt) tenantText().then((text) => (element("tenant").textContent = text));
    [unreachable, needsKey, updatedAt] = [false, false, Date.now()];
  } catch (error) {
    if (askedOn !== location.hash || error instanceof Outdated) return;
    const lacksKey = error instanceof Refusal && error.status === 401;
    // It would replace what the form says of a key that was tried.
    if (lacksKey && needsKey) return;
    needsKey = lacksKey;
    if (needsKey) showKeyForm(true);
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
  forgetPreview();
  for (const form of document.querySelectorAll("main form")) if (form instanceof HTMLFormElement) form.reset();
  for (const id of [...VIEWS, "error", "tip"]) element(id).hidden = true;
  for (const tab of element("tabs").children) tab.ariaCurrent = tab.id === `${openTab()}-tab` ? "page" : null;
  element("list").hidden = Boolean(view);
  element("new-sessions").hidden = openTab() !== "session";
  element("comparing").hidden = openTab() !== "session" || view === "plan";
  showList();
  element("new-clusters").hidden = openTab() !== "cluster";
  showPlan();
  if (!view) showCurl(listPath());
  else if (view === "history") showCurl(pathOf(view));
  else if (view === "cluster") showCurl(`${pathOf(view)}/loads`);
  else if (view !== "plan" && opened(view) !== justCreated) showCurl(`${pathOf(view)}/result`);
}

/** @type {() => Promise<void>} */
async function poll() {
  const started = performance.now();
  if (!document.hidden) await refreshAll();
  // A large queue is asked less often, so that watching it takes little from its workers.
  const isLive = opened("queue") && element("verdict").textContent === "running";
  const least = needsKey ? KEYLESS_POLL_MS : isLive ? QUEUE_POLL_MS : POLL_MS;
  // One slow round may have been a stall.
  const roundMs = performance.now() - started;
  setTimeout(poll, Math.max(least, Math.min(4 * roundMs, 4 * lastRoundMs, 10_000)));
  lastRoundMs = roundMs;
}

on("show-key", "click", () => {
  showKeyForm(Boolean(element("key-form").hidden));
  input("key").focus();
});
on("key-form", "submit", () => changeKey(input("key").value));
on("forget-key", "click", () => changeKey(""));
addEventListener("pagehide", () => (input("key").value = ""));
on("dismiss", "click", () => {});
on("copy", "click", async () => {
  getSelection()?.selectAllChildren(element("curl"));
  // Pages on plain HTTP have no clipboard, beyond localhost.
  await navigator.clipboard?.writeText(element("curl").textContent ?? "");
  element("copy").textContent = navigator.clipboard ? "Copied" : "Selected";
});
// An error about what was typed has lost its cause.
addEventListener("input", () => (element("error").hidden ||= !unreachable));
addEventListener("hashchange", async () => {
  showView();
  if (needsKey) showError(storedKey() ? "The server does not know this key." : "This server needs an API key.");
  const focused = document.activeElement;
  await refreshAll();
  // The user may have begun to type meanwhile.
  if (document.activeElement !== focused && document.activeElement !== document.body) return;
  document.querySelector("main")?.querySelector(":scope > section:not([hidden])")?.querySelector("h2")?.focus();
});

element("forget-key").hidden = !storedKey();
showView();
poll();
setInterval(showAge, 500);
