// What the page shows: `#ID` is a session, `#queue/ID` a queue and `#history/NAME` a history.

/** @typedef {"session" | "queue" | "history" | "plan"} Kind */

/** @type {(kind: Kind, id: string) => string} */
export const linkTo = (kind, id) => (kind === "session" ? `#${id}` : `#${kind}/${id}`);

/**
 * The id that is open, or "" if none of this kind is.
 * @type {(kind: Kind) => string}
 */
export function opened(kind) {
  const [first, id] = location.hash.slice(1).split("/");
  if (id === undefined) return kind === "session" ? first : "";
  return kind === first ? id : "";
}

/** @type {(kind: Kind, id?: string) => string} */
export function pathOf(kind, id = opened(kind)) {
  return `v1/${kind === "history" ? "histories" : `${kind}s`}/${encodeURIComponent(id)}`;
}
