// What tests import as "fast-check". Deno downloads every package that deno.json names, so that names this file.
export * from "npm:fast-check@5.0.1";
