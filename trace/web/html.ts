// Makes a report into one page. Its code and styles are imported as text, so they travel with every kind of install.
import { createHash } from "node:crypto";
import detail from "./page/detail.js" with { type: "text" };
import elements from "./page/elements.js" with { type: "text" };
import main from "./page/main.js" with { type: "text" };
import overview from "./page/overview.js" with { type: "text" };
import body from "./page/page.html" with { type: "text" };
import styles from "./page/page.css" with { type: "text" };
import plot from "./page/plot.js" with { type: "text" };
import rows from "./page/rows.js" with { type: "text" };
import views from "./page/views.js" with { type: "text" };
import type { ReportData } from "./report_data.ts";

/** How every report begins. */
export const START = '<!DOCTYPE html>\n<html lang="en" data-made-by="hlo">';

// A page on disk cannot import, so the modules become one, each after those that it uses. Their top-level names must
// therefore differ.
const SCRIPT = [elements, views, detail, rows, plot, overview, main].join("\n").replace(/^import [^;]*;/gm, "");

/** The policy's name for this text. A browser hashes it with LF for each line end. */
function source(text: string): string {
  return `'sha256-${createHash("sha256").update(text.replaceAll("\r\n", "\n")).digest("base64")}'`;
}

export function htmlOf(data: ReportData): string {
  const policy = `default-src 'none'; script-src ${source(SCRIPT)}; style-src ${source(styles)}; base-uri 'none'; ` +
    "form-action 'none'; require-trusted-types-for 'script'";
  return `${START}
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>HL7 trace report</title>
<style>${styles}</style>
</head>
<body>
${body}
<script type="application/json" id="data">${JSON.stringify(data).replaceAll("<", "\\u003c")}</script>
<script type="module">${SCRIPT}</script>
</body>
</html>
`;
}
