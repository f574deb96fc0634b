import { openEngine } from "../../mod.ts";
import { records } from "../support/engine.ts";

/** Each record of a store, as "M1 success". */
export async function stored(db: string) {
  await using engine = await openEngine({ db });
  return (await records(engine)).map(({ controlId, status }) => `${controlId} ${status}`);
}
