import { storedKey, storeKey } from "./key.js";

/** @type {(options: object) => void} */
const showSwaggerUi = Reflect.get(window, "SwaggerUIBundle");

// A proxy may have put a prefix before every path.
const root = new URL("..", import.meta.url).href;

showSwaggerUi({
  url: `${root}openapi.yaml`,
  dom_id: "#api",
  // By default it would send the document's address to an outside validator.
  validatorUrl: "none",
  deepLinking: true,
  requestInterceptor: (/** @type {{ url: string, headers: Record<string, string> }} */ request) => {
    const given = request.headers.Authorization?.replace(/^Bearer /, "");
    if (given) storeKey(given);
    else if (storedKey()) request.headers.Authorization = `Bearer ${storedKey()}`;
    const { href, pathname, search } = new URL(request.url, root);
    if (!href.startsWith(root)) request.url = root + pathname.slice(1) + search;
    return request;
  },
});
