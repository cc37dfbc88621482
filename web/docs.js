// The API docs. Their Authorize and Logout change the tab's key, and they keep none of their own.

import { changeKey, storedKey, tenantText } from "./key.js";

/** @type {(options: object) => {preauthorizeApiKey: (scheme: string, key: string) => void}} */
const showSwaggerUi = Reflect.get(window, "SwaggerUIBundle");

// A proxy may have put a prefix before every path.
const root = new URL("..", import.meta.url).href;

/** @type {(system: any, key: string) => void} */
function changeOrExplain(system, key) {
  const explain = (/** @type {Error} */ { message }) => system.errActions.newAuthErr({ authId: "key", source: "key", level: "error", message });
  system.errActions.clear({ source: "key" });
  changeKey(key).catch(explain);
}

const wrapActions = {
  authorizeWithPersistOption: (/** @type {unknown} */ _, /** @type {any} */ system) => (/** @type {any} */ given) =>
    changeOrExplain(system, given.key?.value ?? ""),
  logoutWithPersistOption: (/** @type {unknown} */ _, /** @type {any} */ system) => () => changeOrExplain(system, ""),
};

const swaggerUi = showSwaggerUi({
  url: `${root}openapi.yaml`,
  dom_id: "#api",
  // By default it would send the document's address to an outside validator.
  validatorUrl: "none",
  deepLinking: true,
  plugins: [{ statePlugins: { auth: { wrapActions } } }],
  // It then shows as authorized, and offers to log out.
  onComplete: () => storedKey() && swaggerUi.preauthorizeApiKey("key", storedKey()),
  requestInterceptor: (/** @type {{ url: string, headers: Record<string, string> }} */ request) => {
    if (storedKey()) request.headers.Authorization = `Bearer ${storedKey()}`;
    const { href, pathname, search } = new URL(request.url, root);
    if (!href.startsWith(root)) request.url = root + pathname.slice(1) + search;
    return request;
  },
});
document.getElementById("tenant")?.append(await tenantText());
