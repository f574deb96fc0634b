// The `Problem` type, in which `validate` reports its results.

/** One way in which a message departs from the standard. It holds no patient data. */
export interface Problem {
  /** An error breaks a rule of the standard; a warning is what sites may agree on, or what could not be checked. */
  severity: "error" | "warning";
  /** The kind of problem. */
  code:
    | "version"
    | "unknown-structure"
    | "missing-segment"
    | "unexpected-segment"
    | "unknown-segment"
    | "not-a-segment"
    | "required"
    | "repetition"
    | "data-type"
    | "table-value"
    | "extra-part";
  /** Where it is, as in `OBX[2]-11`. */
  path: string;
  /** The name of the segment or field at that path. */
  name: string;
  /** What is wrong there, as in "is required". */
  text: string;
  /** In a batch, the number of the message, from 1. */
  member?: number;
}
