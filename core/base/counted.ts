// Writes a count with its noun in the singular or the plural.

/** As in "1 message" and "2 messages". */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
