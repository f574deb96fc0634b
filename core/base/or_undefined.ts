// For an attempt whose failure is an ordinary answer, or whose error would quote patient data.

/** What `attempt` gives, or `undefined` if it throws. */
export function orUndefined<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch {
    return undefined;
  }
}
