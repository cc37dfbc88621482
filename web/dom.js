// Users' text reaches the page only through textContent.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
export function find(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`no element ${id}`);
  return found;
}

/** @type {(id: string) => HTMLElement} */
export const element = (id) => find(id, HTMLElement);

/** @type {(id: string) => HTMLInputElement} */
export const input = (id) => find(id, HTMLInputElement);

/** @type {(tag: string, text: string, className?: string) => HTMLElement} */
export const make = (tag, textContent, className = "") =>
  Object.assign(document.createElement(tag), { textContent, className });

/**
 * Numbers are set to the right, text to the left.
 * @param {(string | number | HTMLElement)[]} cells
 * @returns {HTMLElement}
 */
export function row(cells) {
  const tr = make("tr", "");
  for (const cell of cells) {
    if (cell instanceof HTMLElement) tr.append(cell);
    else tr.append(make("td", String(cell), typeof cell === "string" ? "text" : ""));
  }
  return tr;
}

/** @type {(time: string) => HTMLElement} */
export function ageCell(time) {
  const seconds = Math.max(0, (Date.now() - Date.parse(time)) / 1000);
  const [unit, name] = /** @type {const} */ ([[86_400, "d"], [3600, "h"], [60, "min"]]).find(([unit]) => seconds >= unit) ?? [];
  const age = unit ? `${Math.floor(seconds / unit)} ${name} ago` : "just now";
  return Object.assign(make("td", age), { title: new Date(time).toLocaleString() });
}

/** @type {(text: string, href: string) => HTMLElement} */
export function linkCell(text, href) {
  const cell = make("td", "", "text");
  cell.append(Object.assign(make("a", text), { href }));
  return cell;
}

/** @type {(state: string) => HTMLElement} */
export const stateCell = (state) => make("td", state, `text state-${state}`);

/**
 * What a button or a finger is down on. If that were replaced, the click would be lost.
 * @type {Node | null}
 */
let pressed = null;
/** @type {Map<string, HTMLElement[]>} */
const postponed = new Map();

addEventListener("pointerdown", ({ target, button }) => (pressed = button === 0 && target instanceof Node ? target : null), { capture: true });
for (const type of ["pointerup", "pointercancel", "blur"]) {
  addEventListener(type, () => setTimeout(() => {
    pressed = null;
    postponed.forEach((children, id) => fill(id, children));
  }));
}

/**
 * Keeps the children that would look the same, so that focus, selection and scrolling stay.
 * @type {(id: string, children: HTMLElement[]) => void}
 */
export function fill(id, children) {
  const parent = element(id);
  postponed.delete(id);
  if (pressed !== parent && parent.contains(pressed)) return void postponed.set(id, children);
  const focused = parent.querySelector("a:focus")?.getAttribute("href");
  const unused = new Map([...parent.children].map((child) => [child.outerHTML, child]));
  const wanted = children.map((child) => {
    const same = unused.get(child.outerHTML);
    unused.delete(child.outerHTML);
    return same ?? child;
  });
  const kept = new Set(wanted);
  for (const child of [...parent.children]) if (!kept.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const child of wanted) {
    if (child === next) next = child.nextElementSibling;
    else parent.insertBefore(child, next);
  }
  if (!parent.contains(document.activeElement)) {
    [...parent.querySelectorAll("a")].find((link) => link.getAttribute("href") === focused)?.focus();
  }
}

/** @type {(id: string, rows: HTMLElement[], whyNone: string) => void} */
export function fillOrSay(id, rows, whyNone) {
  const none = row([Object.assign(make("td", whyNone, "text quiet"), { colSpan: 5 })]);
  fill(id, rows.length > 0 || !whyNone ? rows : [none]);
}

/** @type {(share: number) => HTMLElement} */
export function barCell(share) {
  const [bar, cell] = [make("div", "", "bar"), make("td", "", "wide")];
  bar.style.width = `${100 * share}%`;
  cell.append(bar);
  return cell;
}

/** It was asked for a view that is no longer open. */
export class Outdated extends Error {}

/** @type {(error: unknown) => void} */
export function showError(error) {
  if (error instanceof Outdated) return;
  element("error-text").textContent = error instanceof Error ? error.message : String(error);
  element("error").hidden = false;
}

/**
 * Starts the action at once, and shows what goes wrong.
 * @type {(id: string, type: string, action: (event: Event) => unknown) => void}
 */
export function on(id, type, action) {
  element(id).addEventListener(type, (event) => {
    event.preventDefault();
    element("error").hidden = true;
    (async () => action(event))().catch(showError);
  });
}

/**
 * For an action that must not be done twice: the element takes no other while it is under way.
 * @type {(id: string, type: string, action: (event: Event) => unknown) => void}
 */
export function once(id, type, action) {
  const target = element(id);
  on(id, type, async (event) => {
    if (target.ariaBusy) return;
    target.ariaBusy = "true";
    try {
      await action(event);
    } finally {
      target.ariaBusy = null;
    }
  });
}

// A quick server may have answered before the second click of a double click.
addEventListener("click", (event) => {
  if (event.detail < 2 || !(event.target instanceof HTMLButtonElement)) return;
  if ("repeats" in event.target.dataset) return;
  event.preventDefault();
  event.stopPropagation();
}, { capture: true });

/** @type {(id: string, action: (files: FileList) => unknown) => void} */
export function onDrop(id, action) {
  for (const type of ["dragover", "dragleave", "drop"]) {
    element(id).addEventListener(type, (event) => {
      // A field for another file takes its own.
      if (event.target instanceof HTMLInputElement && event.target.type === "file" && !event.target.closest(".drop")) return;
      event.preventDefault();
      element(id).querySelector(".drop")?.classList.toggle("over", type === "dragover");
      // A drop's files can only be read during its event.
      const files = type === "drop" && event instanceof DragEvent && event.dataTransfer?.files;
      if (!files || files.length === 0) return;
      element("error").hidden = true;
      (async () => action(files))().catch(showError);
    });
  }
}

/**
 * So that an older answer never replaces a newer one. Calls that come meanwhile share the next turn.
 * @type {(task: () => Promise<void>) => () => Promise<void>}
 */
export function oneAtATime(task) {
  let [last, isWaiting] = [Promise.resolve(), false];
  const begin = () => {
    isWaiting = false;
    return task();
  };
  return () => {
    if (!isWaiting) [last, isWaiting] = [last.then(begin, begin), true];
    return last;
  };
}

/** @type {(milliseconds: number) => Promise<void>} */
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * Beside the pointer. No text hides it.
 * @type {(event: MouseEvent, text: string) => void}
 */
export function showTip({ clientX, clientY }, text) {
  const tip = Object.assign(element("tip"), { textContent: text, hidden: !text });
  tip.style.left = "0";
  tip.style.left = `${Math.max(0, Math.min(clientX + 12, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.min(clientY + 16, innerHeight - tip.offsetHeight)}px`;
}
