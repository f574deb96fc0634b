export { failureAt } from "../../core/engine/runtime/message_failure.ts";
