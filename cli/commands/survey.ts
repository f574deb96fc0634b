// `hlo survey` says how a feed fills each field and component.
import { Option } from "@commander-js/extra-typings";
import { counted } from "../../core/base/counted.ts";
import { type SurveyRow, surveyRows } from "../../core/tools/survey/survey.ts";
import { Survey } from "../../core/tools/survey/tallies.ts";
import { fileCommand } from "../flags/file_command.ts";
import type { AnyCommand } from "../flags/options.ts";
import { pathsOption } from "../flags/shared_options.ts";
import { tallyInputs } from "../input/message_files.ts";
import { paint, print, printJson } from "../output/output.ts";
import { printTable } from "../output/table.ts";

const SHOWN_VALUES = 10;
const NAME_CHARS = 32;

/** Only all is 100%, and only none is 0%. */
function share({ filled, total }: SurveyRow): string {
  return `${filled === total ? 100 : Math.min(Math.max(Math.round(100 * filled / total), 1), 99)}%`.padStart(4);
}

function valueList({ values = [], unlisted = 0 }: SurveyRow): string {
  const rest = values.slice(SHOWN_VALUES).reduce((sum, { count }) => sum + count, unlisted);
  const shown = values.slice(0, SHOWN_VALUES).map(({ value, count }) => `${value} (${count})`);
  return [...shown, ...rest > 0 ? [`${rest} not listed`] : []].join(", ");
}

function cellsOf(row: SurveyRow): (string | number)[] {
  const { path, name, filled, minLength, maxLength, maxRepeats = 1 } = row;
  return [
    "  ".repeat(path.split(/[-.]/).length - 1) + path,
    name.length > NAME_CHARS ? `${name.slice(0, NAME_CHARS - 3)}...` : name,
    filled,
    share(row),
    minLength === maxLength ? `${minLength ?? ""}` : `${minLength}-${maxLength}`,
    maxRepeats > 1 ? `${maxRepeats}` : "",
    valueList(row),
  ];
}

function printSurvey(rows: SurveyRow[]): void {
  for (const [at, [type, ofType]] of [...Map.groupBy(rows, ({ type }) => type)].entries()) {
    if (at > 0) print();
    print(paint("bold", `${type ? `${type}: ` : ""}${counted(ofType[0].total, "message")}`));
    printTable(["PATH", "NAME", "FILLED", "", "LENGTH", "REPEATS", "VALUES"], ofType.map(cellsOf));
  }
}

/** `hlo survey`. */
export function define(): AnyCommand {
  return fileCommand("survey", [
    "# See which fields a feed fills, and with which codes.",
    "hlo survey day.hl7",
    "# Survey each message type by itself, and count the senders too.",
    'hlo survey --by-type --values "MSH-3,MSH-4" archive',
    "# Write a spec that a day's traffic passes, to edit and then validate by.",
    "hlo survey --to-spec day.hl7 --output draft.yaml",
  ])
    .description(
      "Print how often each field and component is filled, with its lengths and repeats. Values are counted only " +
        "for coded fields and for the paths in --values, so names and ids are not printed unless you ask for them.",
    )
    .argument("[files...]", "the files or folders to read (default: standard input)")
    .addOption(pathsOption("values", "also count the values at these paths"))
    .option("--by-type", "survey each message type, such as ADT^A01, by itself")
    .addOption(
      new Option("--to-spec", "print a YAML spec of what the messages of each type have in common")
        .conflicts(["values", "json"]),
    )
    .action(async (files, options) => {
      const survey = options.toSpec
        ? new (await import("../../core/tools/survey/infer_spec.ts")).SpecInference()
        : new Survey(options);
      await tallyInputs(files, options, ({ message }) => survey.add(message));
      if (!(survey instanceof Survey)) return (await survey.lines()).forEach((line) => print(line));
      const rows = surveyRows(survey);
      if (options.json) rows.forEach(printJson);
      else printSurvey(rows);
    });
}
