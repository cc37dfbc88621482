// What the page shows: `#ID` is a session, `#cluster/ID` a cluster, `#queue/ID` a queue and
// `#history/NAME` a history. `#/queues?search=a` and the like are lists.

/** @typedef {"session" | "cluster" | "queue" | "history"} Tab */
/** @typedef {Tab | "plan"} Kind */

/** @type {(kind: Kind, id: string) => string} */
export const linkTo = (kind, id) => (kind === "session" ? `#${id}` : `#${kind}/${id}`);

/**
 * The id that is open, or "" if none of this kind is.
 * @type {(kind: Kind) => string}
 */
export function opened(kind) {
  const [first, id] = location.hash.slice(1).split("?")[0].split("/");
  if (id === undefined) return kind === "session" ? first : "";
  return kind === first ? id : "";
}

/** @type {(kind: Kind) => string} */
export const pluralOf = (kind) => (kind === "history" ? "histories" : `${kind}s`);

/** @type {(kind: Kind, id?: string) => string} */
export const pathOf = (kind, id = opened(kind)) => `v1/${pluralOf(kind)}/${encodeURIComponent(id)}`;

/** @type {() => Tab} */
export const openTab = () =>
  /** @type {const} */ (["cluster", "queue", "history"]).find((kind) => opened(kind) || location.hash.startsWith(`#/${pluralOf(kind)}`)) ?? "session";

/** @type {() => string} */
export const openView = () => location.hash.split("?")[0];

/**
 * For what is typed into a search box.
 * @type {(text: string) => Record<string, string>}
 */
export const searching = (text) => ({ search: text.trim(), ignore_case: text.trim() && "true" });

/**
 * For what the page searches by itself. The `part` is in lower case.
 * @type {<T extends {id: string | null}>(found: T[], part: string) => T[]}
 */
export const exactFirst = (found, part) => [true, false].flatMap((isExact) => found.filter(({ id }) => (id?.toLowerCase() === part) === isExact));

/** @type {() => URLSearchParams} */
export const parameters = () => new URLSearchParams(location.hash.split("?")[1]);

/**
 * A link to `view` with those of the parameters that are not empty.
 * @type {(view: string, values: Record<string, string>) => string}
 */
export function withParameters(view, values) {
  const query = new URLSearchParams(Object.entries(values).filter(([, value]) => value));
  return query.size ? `${view}?${query}` : view;
}
