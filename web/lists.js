// The open tab's list of sessions, clusters, queues or histories, as a table that can be searched and paged.

import { Refusal, search } from "./api.js";
import { ageCell, element, fill, input, linkCell, make, on, oneAtATime, Outdated, row, stateCell } from "./dom.js";
import { counted, duration, short } from "./figures.js";
import { buildOf, stateOf } from "./queue.js";
import { linkTo, openTab, parameters, pluralOf, searching, withParameters } from "./route.js";

/** @import { Queue } from "./queue.js" */
/** @import { Tab } from "./route.js" */
/** @typedef {{title: string, about: string, columns: string[], textColumns: number, cells: (entry: any) => (string | HTMLElement)[]}} List */

const PAGE = 25;

/** @type {(count: number) => HTMLElement} */
const countCell = (count) => make("td", count.toLocaleString("en"));

/** @type {(queue: Queue) => HTMLElement} */
function buildCell(queue) {
  const cell = linkCell(queue.id, linkTo("queue", queue.id));
  if (queue.build) cell.append(make("div", buildOf(queue).join(" · "), "quiet"));
  return cell;
}

/** @type {Record<Tab, List>} */
const LISTS = {
  session: {
    title: "Sessions",
    about: "A session places each job on a machine as it arrives.",
    columns: ["Session", "Algorithm", "Machines", "Jobs", "Age"],
    textColumns: 2,
    cells: ({ id, algorithm, m, jobs, created_at }) =>
      [linkCell(id, linkTo("session", id)), algorithm, countCell(m), countCell(jobs), ageCell(created_at)],
  },
  cluster: {
    title: "Clusters",
    about: "A cluster lives on: its machines differ and change, and its jobs end.",
    columns: ["Cluster", "Machines", "Jobs", "Fullest", "Age"],
    textColumns: 1,
    cells: ({ id, machines, jobs, makespan, created_at }) =>
      [linkCell(id, linkTo("cluster", id)), countCell(machines), countCell(jobs), make("td", short(makespan)), ageCell(created_at)],
  },
  queue: {
    title: "Queues",
    about: "A queue is one build: it gives each worker its next job when it is free.",
    columns: ["Build", "Verdict", "Duration", "Failures", "Age"],
    textColumns: 2,
    cells: (queue) => [
      buildCell(queue),
      Object.assign(stateCell(stateOf(queue)), { textContent: stateOf(queue) + (queue.reruns > 0 ? ", rerun" : "") }),
      make("td", queue.seconds === undefined || !queue.verdict ? "–" : duration(queue.seconds)),
      make("td", queue.counts.failed.toLocaleString("en") + (queue.error_count ? `, ${counted(queue.error_count, "error")}` : ""), "wraps"),
      ageCell(queue.created_at),
    ],
  },
  history: {
    title: "Histories",
    about: "A history follows one suite over its builds: their time, and the tests that are flaky, slow or growing.",
    columns: ["History", "Runs"],
    textColumns: 1,
    cells: ({ name, runs }) => [linkCell(name, linkTo("history", name)), countCell(runs)],
  },
};

/**
 * The cursors of all pages up to this one, since a cursor only leads forward.
 * @type {() => string[]}
 */
const cursors = () => parameters().get("pages")?.split(".") ?? [];

/** @type {() => Record<string, string>} */
const filters = () => ({ search: parameters().get("search") ?? "", verdict: parameters().get("verdict") ?? "" });

/** @type {(pages: string[], changed?: Record<string, string>) => string} */
const linkToPage = (pages, changed = {}) => withParameters(`#/${pluralOf(openTab())}`, { ...filters(), ...changed, pages: pages.join(".") });

/** @type {() => Record<string, string>} */
const query = () => ({ limit: String(PAGE), verdict: filters().verdict, cursor: cursors().at(-1) ?? "" });

/** @type {() => string} */
export const listPath = () => withParameters(`v1/${pluralOf(openTab())}`, { ...query(), ...searching(filters().search) });

/**
 * With no rows, until they have come.
 * @type {() => void}
 */
export function showList() {
  const { title, about, columns, textColumns } = LISTS[openTab()];
  element("list-title").textContent = title;
  element("list-about").textContent = about;
  element("start-tour").hidden = openTab() !== "session";
  element("start-cluster").hidden = openTab() !== "cluster";
  element("start-run").hidden = !["queue", "history"].includes(openTab());
  input("list-search").value = filters().search;
  input("only-failed").checked = filters().verdict === "failed";
  input("only-failed").closest("label")?.toggleAttribute("hidden", openTab() !== "queue");
  fill("list-columns", columns.map((name, at) => make("th", name, at < textColumns ? "text" : "")));
  drawRows([], null, "Loading…");
}

/** @type {(rows: HTMLElement[], next: string | null, whyNone: string) => void} */
function drawRows(rows, next, whyNone) {
  fill("list-rows", rows);
  element("list-table").hidden = rows.length === 0;
  element("list-note").textContent = rows.length === 0 ? whyNone : "";
  Object.assign(element("newer"), { hidden: cursors().length === 0, href: linkToPage(cursors().slice(0, -1)) });
  Object.assign(element("older"), { hidden: next === null, href: linkToPage([...cursors(), next ?? ""]) });
}

export const refreshList = oneAtATime(async () => {
  if (element("list").hidden) return;
  const [tab, path] = [openTab(), listPath()];
  try {
    const page = await search(`v1/${pluralOf(tab)}`, pluralOf(tab), filters().search, query());
    if (path !== listPath()) return;
    const rows = page.found.map(LISTS[tab].cells).map(row);
    drawRows(rows, page.next_cursor, parameters().size ? "None found." : "None yet.");
  } catch (error) {
    if (error instanceof Outdated) return;
    const lacksKey = error instanceof Refusal && error.status === 401;
    drawRows([], null, lacksKey ? "Give an API key to see them." : "They could not be loaded.");
    throw error;
  }
});

on("list-search", "input", () => {
  history.replaceState(null, "", linkToPage([], { search: input("list-search").value.trim() }));
  return refreshList();
});
on("only-failed", "change", () => (location.hash = linkToPage([], { verdict: input("only-failed").checked ? "failed" : "" })));
