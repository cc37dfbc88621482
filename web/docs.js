/** @type {(options: object) => void} */
const showSwaggerUi = Reflect.get(window, "SwaggerUIBundle");

// By default it would send the document's address to an outside validator.
showSwaggerUi({ url: "/openapi.yaml", dom_id: "#api", validatorUrl: "none", deepLinking: true });
