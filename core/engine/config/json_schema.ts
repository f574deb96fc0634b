// The configuration's one schema as a JSON Schema, with which an editor completes keys and marks mistakes.
import { toJsonSchema } from "npm:@valibot/to-json-schema@1.8.1";
import { configSchema } from "./config_schema.ts";

/** It says all that JSON Schema can. A rule that is a function, or that lies between keys, is left to `hlo check`. */
export function configJsonSchema(): object {
  const { $schema, ...rest } = toJsonSchema(configSchema("."), { errorMode: "ignore" });
  return { $schema, title: "hlo configuration", ...rest };
}
