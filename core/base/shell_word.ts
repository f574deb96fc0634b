// Quotes a word of a command that a hint suggests, so that it can be pasted into sh, cmd.exe or PowerShell.

/** Double quotes suit all three, unless the text holds what one of them still reads inside those. */
export function shellWord(text: string, isWindows: boolean = Deno.build.os === "windows"): string {
  if (/^[\w/.:,=@+-]+$/.test(isWindows ? text.replaceAll("\\", "/") : text)) return text;
  if (isWindows || !/["$`\\!]/.test(text)) return `"${text.replaceAll('"', '""')}"`;
  return `'${text.replaceAll("'", "'\\''")}'`;
}
