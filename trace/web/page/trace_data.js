// @ts-check
// The trace that the page shows. A report fills it at once, and a live trace as it runs.
/** @import { ReportData } from "../report_data.ts" */

/** @type {ReportData} */
export const report = {
  privacy: "plain",
  timeZone: "UTC",
  summary: { event: "summary", connections: 0, messages: 0, accepted: 0, refused: 0, findings: {} },
  connections: {},
  problems: [],
  rows: [],
  labels: [],
};
