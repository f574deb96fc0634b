// Learns the patients' names before any message is redacted, since one message may mention the patient of a later one.
import { isOnDisk } from "../../files/file_names.ts";
import { HloError } from "../../base/errors.ts";
import { FileList } from "../../files/file_list.ts";
import { type InputHost, runsOf } from "../../files/message_files.ts";
import { PatientNames } from "./identifiers.ts";

/** The patients' names in those files that can be read twice. Errors in a file are reported on the second pass. */
export async function patientsIn(
  files: Iterable<string>,
  charset: string | undefined,
  { readRuns }: Pick<InputHost, "readRuns">,
): Promise<PatientNames> {
  const patients = new PatientNames();
  const silent = { readRuns, onWarning() {}, onBroken() {} };
  const onDisk = [...files].filter(isOnDisk);
  // An empty list would mean standard input.
  if (onDisk.length === 0) return patients;
  const list = new FileList(onDisk, silent);
  for (const file of list) {
    try {
      for await (const run of runsOf(file, { charset }, silent, list)) {
        for (const { message } of run) patients.add(message);
      }
    } catch (error) {
      if (!(error instanceof HloError)) throw error;
    }
  }
  return patients;
}
