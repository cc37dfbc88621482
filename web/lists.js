// The lists of queues, histories and sessions.

import { get } from "./api.js";
import { counted, element, make, on } from "./dom.js";
import { linkTo } from "./route.js";

/** @import { Kind } from "./route.js" */

const PAGE = 25;
const MOST = 10_000;

/**
 * @param {Kind} kind
 * @param {string} plural
 * @param {(entry: any) => [string, string]} describe its id, and a line about it
 * @returns {() => Promise<void>} what refreshes the list
 */
function list(kind, plural, describe) {
  let [limit, drawn] = [PAGE, ""];
  const refresh = async () => {
    /** @type {Record<string, any>} */
    const page = await get(`v1/${plural}?limit=${limit}`);
    /** @type {[string, string][]} */
    const entries = page[plural].map(describe);
    const state = JSON.stringify([entries, page.next_cursor, location.hash]);
    if (state === drawn) return;
    drawn = state;
    const focused = document.activeElement?.closest(`#${plural} a`)?.getAttribute("href");
    element(plural).replaceChildren(...entries.map(([id, facts]) => {
      const [item, link] = [make("li", ""), make("a", "")];
      link.setAttribute("href", linkTo(kind, id));
      if (linkTo(kind, id) === location.hash) link.setAttribute("aria-current", "true");
      link.append(make("strong", id), make("span", facts, "quiet"));
      item.append(link);
      return item;
    }));
    [...element(plural).querySelectorAll("a")].find((link) => link.getAttribute("href") === focused)?.focus();
    element(`no-${plural}`).hidden = entries.length > 0;
    element(`more-${plural}`).hidden = page.next_cursor === null || limit >= MOST;
  };
  on(`more-${plural}`, "click", () => {
    limit = Math.min(MOST, 2 * limit);
    return refresh();
  });
  return refresh;
}

const refreshers = [
  list("queue", "queues", ({ id, verdict, counts }) => [id, verdict ?? `${counted(counts.queued + counts.leased, "job")} to go`]),
  list("history", "histories", ({ name, runs }) => [name, counted(runs, "run")]),
  list("session", "sessions", ({ id, algorithm, m, jobs }) => [id, `${algorithm} · m = ${m} · ${counted(jobs, "job")}`]),
];

/** @type {() => Promise<unknown>} */
export const refreshLists = () => Promise.all(refreshers.map((refresh) => refresh()));
