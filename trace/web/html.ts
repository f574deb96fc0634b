// Makes the page, for each of its sources of data. Its parts are imported as text, so they travel with every kind of
// install.
import { createHash } from "node:crypto";
import { linkModules } from "./link_modules.ts";
import changes from "./page/changes.js" with { type: "text" };
import detail from "./page/detail.js" with { type: "text" };
import elements from "./page/elements.js" with { type: "text" };
import feeds from "./page/feeds.js" with { type: "text" };
import findings from "./page/findings.js" with { type: "text" };
import keys from "./page/keys.js" with { type: "text" };
import list from "./page/list.js" with { type: "text" };
import live from "./page/live.js" with { type: "text" };
import message from "./page/message.js" with { type: "text" };
import messages from "./page/messages.js" with { type: "text" };
import plot from "./page/plot.js" with { type: "text" };
import report from "./page/report.js" with { type: "text" };
import requests from "./page/requests.js" with { type: "text" };
import results from "./page/results.js" with { type: "text" };
import rows from "./page/rows.js" with { type: "text" };
import trace from "./page/trace.js" with { type: "text" };
import traceData from "./page/trace_data.js" with { type: "text" };
import views from "./page/views.js" with { type: "text" };
import messagesBody from "./page/messages.html" with { type: "text" };
import messagesStyles from "./page/messages.css" with { type: "text" };
import styles from "./page/page.css" with { type: "text" };
import traceBody from "./page/trace.html" with { type: "text" };

/** How every page begins. */
export const START = '<!DOCTYPE html>\n<html lang="en" data-made-by="hlo">';

const MODULES = {
  "trace/web/page/changes.js": changes,
  "trace/web/page/detail.js": detail,
  "trace/web/page/elements.js": elements,
  "trace/web/page/feeds.js": feeds,
  "trace/web/page/findings.js": findings,
  "trace/web/page/keys.js": keys,
  "trace/web/page/list.js": list,
  "trace/web/page/live.js": live,
  "trace/web/page/message.js": message,
  "trace/web/page/messages.js": messages,
  "trace/web/page/plot.js": plot,
  "trace/web/page/report.js": report,
  "trace/web/page/requests.js": requests,
  "trace/web/page/results.js": results,
  "trace/web/page/rows.js": rows,
  "trace/web/page/trace.js": trace,
  "trace/web/page/trace_data.js": traceData,
  "trace/web/page/views.js": views,
};

/** By the name of the module that starts each. Only a page that is served may ask anything, and only of its server. */
const PAGES = {
  report: { title: "HL7 trace report", body: traceBody, styles, connects: "'none'" },
  live: { title: "hlo trace", body: traceBody, styles, connects: "'self'" },
  messages: { title: "hlo console", body: messagesBody, styles: styles + messagesStyles, connects: "'self'" },
};

export type PageName = keyof typeof PAGES;

/** The policy's name for this text. A browser hashes it with LF for each line end. */
function source(text: string): string {
  return `'sha256-${createHash("sha256").update(text.replaceAll("\r\n", "\n")).digest("base64")}'`;
}

/** A page and its content security policy. A report brings its `data`, and the further `modules` that it needs. */
export function pageOf(
  name: PageName,
  { data, modules }: { data?: object; modules?: Record<string, string> } = {},
): { html: string; policy: string } {
  const { title, body, styles, connects } = PAGES[name];
  const script = linkModules(`trace/web/page/${name}.js`, { ...MODULES, ...modules });
  const policy = `default-src 'none'; script-src ${source(script)}; style-src ${source(styles)}; ` +
    `connect-src ${connects}; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'`;
  const json = data && JSON.stringify(data).replaceAll("<", "\\u003c");
  const html = `${START}
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${styles}</style>
</head>
<body>
${body}
${json ? `<script type="application/json" id="data">${json}</script>` : ""}
<script type="module">${script}</script>
</body>
</html>
`;
  return { html, policy };
}
