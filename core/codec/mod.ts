export { HloError } from "./errors.ts";
