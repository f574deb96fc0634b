// Reads a length of time as people type it, in a flag or a scenario.

const UNIT_SECONDS = { ms: 0.001, s: 1, m: 60, h: 3600, d: 86_400 };

/** The seconds in `5`, `0.5`, `500ms`, `90s`, `15m`, `2h` or `7d`. */
export function secondsOf(text: string): number | undefined {
  const [, count, unit = "s"] = /^(\d*\.?\d+) ?(ms|[smhd])?$/.exec(text) ?? [];
  return count === undefined ? undefined : +count * UNIT_SECONDS[unit as keyof typeof UNIT_SECONDS];
}
