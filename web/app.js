// Which view is shown, the key, and the polling that keeps the page current.

import { showCurl, showKeyForm, Refusal } from "./api.js";
import { refreshCluster } from "./cluster.js";
import "./cluster_sample.js";
import "./compare.js";
import { element, input, on, Outdated, showError } from "./dom.js";
import { refreshHistory } from "./history.js";
import { storeKey } from "./key.js";
import { listPath, refreshList, showList } from "./lists.js";
import { justCreated, loadAlgorithms } from "./new_session.js";
import { showPlan } from "./plan.js";
import { refreshQueue } from "./queue.js";
import "./queue_sample.js";
import { opened, openTab, pathOf, pluralOf } from "./route.js";
import { refreshSession } from "./session.js";

const POLL_MS = 1000;
const QUEUE_POLL_MS = 300;
const VIEWS = /** @type {const} */ (["cluster", "queue", "history", "session", "plan"]);

/** Polling stops for want of a key, and its own errors go away once it works again. */
let needsKey = false;
let unreachable = false;

/** @type {() => Promise<void>} */
async function refreshAll() {
  const askedOn = location.hash;
  try {
    await Promise.all([loadAlgorithms(), refreshList(), refreshCluster(), refreshQueue(), refreshHistory(), refreshSession()]);
    if (unreachable) element("error").hidden = true;
    unreachable = false;
  } catch (error) {
    if (askedOn !== location.hash || error instanceof Outdated) return;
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
  if (!document.hidden && !needsKey) await refreshAll();
  // A large queue is asked less often, so that watching it takes little from its workers.
  const isLive = opened("queue") && element("verdict").textContent === "running";
  setTimeout(poll, Math.max(isLive ? QUEUE_POLL_MS : POLL_MS, Math.min(4 * (performance.now() - started), 10_000)));
}

on("show-key", "click", () => {
  showKeyForm(Boolean(element("key-form").hidden));
  input("key").focus();
});
on("key-form", "submit", () => {
  storeKey(input("key").value.trim());
  // Nothing that is shown, or on its way, may outlast the former key.
  document.body.hidden = true;
  location.reload();
});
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
  const focused = document.activeElement;
  await refreshAll();
  // The user may have begun to type meanwhile.
  if (document.activeElement !== focused && document.activeElement !== document.body) return;
  document.querySelector("main")?.querySelector(":scope > section:not([hidden])")?.querySelector("h2")?.focus();
});

showView();
poll();
