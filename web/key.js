// The API key. The tab's storage is its one place, which the page and the API docs share.

const NAME = "makespan-key";

/** @type {() => string} */
export const storedKey = () => sessionStorage.getItem(NAME) ?? "";

/**
 * Whose the key is: null on a server without keys, and undefined if the server refuses it.
 * @type {(key: string) => Promise<string | null | undefined>}
 */
async function tenantOf(key) {
  const headers = new Headers(key ? { Authorization: `Bearer ${key}` } : {});
  const response = await fetch(new URL("../v1/tenant", import.meta.url), { headers, cache: "no-store" }).catch(() => null);
  if (response?.status === 401) return undefined;
  if (!response?.ok) throw new Error("The server cannot be reached.");
  return (await response.json()).tenant;
}

/** @type {() => Promise<string>} */
export async function tenantText() {
  const tenant = await tenantOf(storedKey()).catch(() => undefined);
  return tenant ? `Tenant: ${tenant}` : "";
}

/** @type {() => void} */
function startAnew() {
  // Nothing that is shown, or on its way, may outlast the former key.
  document.body.hidden = true;
  location.reload();
}

/**
 * Only a key that the server knows replaces the one that is there. An empty one logs out.
 * @type {(text: string) => Promise<void>}
 */
export async function changeKey(text) {
  const key = text.trim();
  const [foreign] = key.match(/[^!-~]/u) ?? [];
  if (foreign) {
    const code = foreign.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0");
    throw new Error(`A key has only visible ASCII characters, and this one has ${foreign} (U+${code}). An editor may have put in a curly quote or a space.`);
  }
  if (key && (await tenantOf(key)) === undefined) {
    throw new Error(`The server does not know this key.${storedKey() ? " The former one stays in use." : ""}`);
  }
  if (key !== storedKey()) {
    // The plans that were kept are the former tenant's.
    sessionStorage.clear();
    sessionStorage.setItem(NAME, key);
  }
  startAnew();
}

// Back and Forward revive a document as it was left, whatever has become of the key since.
addEventListener("pagehide", () => (document.body.hidden = true));
addEventListener("pageshow", ({ persisted }) => persisted && startAnew());
