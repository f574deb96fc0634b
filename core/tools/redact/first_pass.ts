// Learns the patients' names before any message is redacted, since one message may mention the patient of a later one.
import { HloError } from "../../base/errors.ts";
import { infoOf } from "../../base/file_info.ts";
import { readInputs } from "../../files/message_files.ts";
import { readRuns } from "../../files/reader.ts";
import { PatientNames } from "./identifiers.ts";

/** The patients' names in those files that can be read twice. Errors in a file are reported on the second pass. */
export async function patientsIn(files: Iterable<string>, charset: string | undefined): Promise<PatientNames> {
  const patients = new PatientNames();
  const silent = { readRuns, onWarning() {}, onBroken() {} };
  for (const file of files) {
    if (file === "-" || file.startsWith("/dev/") || !infoOf(file)?.isFile) continue;
    try {
      for await (const { message } of readInputs([file], { charset }, silent)) patients.add(message);
    } catch (error) {
      if (!(error instanceof HloError)) throw error;
    }
  }
  return patients;
}
