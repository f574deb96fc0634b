// Matches a guide's regular expression against a whole value without backtracking, so that no pattern can hang the
// process. The built-in engine backtracks, and RE2 lacks the lookahead that published guides use.
import { type AST, RegExpParser } from "npm:@eslint-community/regexpp@4.12.4";

/** Whether the whole text matches, or `undefined` if finding out takes too long. */
export type Pattern = (text: string) => boolean | undefined;

/** The most states in one pattern. A repeat such as `{20}` counts what it repeats 20 times. */
const MAX_PATTERN_STATES = 20_000;
/** The most states in all the patterns of a guide. */
const MAX_GUIDE_STATES = 1_000_000;
const STEPS = { least: 50_000, perCharacter: 200 };

/** A state either takes one character, or is passed through if its condition holds. */
interface State {
  takes?: (code: number) => boolean;
  holds?: (run: Run, at: number) => boolean;
  next: State[];
  /** The latest round in which it was reached. */
  round: number;
}

/** How many more states a guide may have. */
interface Room {
  states: number;
}

interface Run {
  text: string;
  stepsLeft: number;
}

// Java's syntax that JavaScript would read as something else, rather than refuse.
const JAVA_ONLY = /\\[pPQEhHRVvXGaek]|\\x\{|\[[^\]]*(?:&&|\[)/;
const POSIX = new Map(
  Object.entries({ Alpha: "A-Za-z", Digit: "0-9", Alnum: "A-Za-z0-9", Upper: "A-Z", Lower: "a-z" }),
);

let rounds = 0;

function reaches(run: Run, start: State, end: State, from: number, whole: boolean): boolean {
  let pending = [start];
  for (let at = from; pending.length > 0 && run.stepsLeft > 0; at++) {
    const round = ++rounds;
    const following: State[] = [];
    for (let state; (state = pending.pop());) {
      if (state.round === round) continue;
      state.round = round;
      run.stepsLeft--;
      if (state === end && (!whole || at === run.text.length)) return true;
      if (state.takes) {
        if (at < run.text.length && state.takes(run.text.charCodeAt(at))) following.push(state.next[0]);
      } else if (!state.holds || state.holds(run, at)) { for (const next of state.next) pending.push(next); }
    }
    pending = following;
  }
  return false;
}

class Compiler {
  readonly #flags: string;
  readonly #sets = new Map<string, (code: number) => boolean>();
  readonly #room: Room;
  #size = 0;

  constructor(flags: string, room: Room) {
    this.#flags = flags;
    this.#room = room;
  }

  state(next: State[], more?: Pick<State, "takes" | "holds">): State {
    if (++this.#size > MAX_PATTERN_STATES || --this.#room.states < 0) throw new RangeError("the pattern is too large");
    return { takes: more?.takes, holds: more?.holds, next, round: 0 };
  }

  choice(alternatives: AST.Alternative[], next: State): State {
    return this.state(
      alternatives.map(({ elements }) => elements.reduceRight((after, node) => this.#element(node, after), next)),
    );
  }

  #oneOf(source: string, next: State): State {
    const takes = this.#sets.getOrInsertComputed(source, () => {
      const set = new RegExp(source, this.#flags);
      const ascii: boolean[] = [];
      return (code) =>
        code < 128 ? ascii[code] ??= set.test(String.fromCharCode(code)) : set.test(String.fromCharCode(code));
    });
    return this.state([next], { takes });
  }

  #repeat({ element, min, max }: AST.Quantifier, next: State): State {
    let start = next;
    if (max === Infinity) {
      start = this.state([next]);
      start.next.push(this.#element(element, start));
    } else for (let count = min; count < max; count++) start = this.state([next, this.#element(element, start)]);
    for (let count = 0; count < min; count++) start = this.#element(element, start);
    return start;
  }

  #condition(node: AST.Assertion): NonNullable<State["holds"]> {
    if (node.kind === "start") return (_, at) => at === 0;
    if (node.kind === "end") return ({ text }, at) => at === text.length;
    if (node.kind === "word") {
      return ({ text }, at) => (/\w/.test(text.charAt(at - 1)) !== /\w/.test(text.charAt(at))) !== node.negate;
    }
    if (node.kind !== "lookahead") throw new SyntaxError("lookbehind is not supported");
    const end = this.state([]);
    const start = this.choice(node.alternatives, end);
    return (run, at) => reaches(run, start, end, at, false) !== node.negate;
  }

  #element(node: AST.Element, next: State): State {
    switch (node.type) {
      case "Character":
        return this.#oneOf(`\\u${node.value.toString(16).padStart(4, "0")}`, next);
      case "CharacterClass":
      case "CharacterSet":
        return this.#oneOf(node.raw, next);
      case "Group":
      case "CapturingGroup":
        return this.choice(node.alternatives, next);
      case "Quantifier":
        return this.#repeat(node, next);
      case "Assertion":
        return this.state([next], { holds: this.#condition(node) });
      default:
        throw new SyntaxError("a back reference is not supported");
    }
  }
}

/** Compiles a pattern that was written for Java. It gives nothing for one that it cannot read as Java would. */
export function compilePattern(java: string, room: Room = { states: MAX_GUIDE_STATES }): Pattern | undefined {
  if (java.length > Math.min(MAX_PATTERN_STATES, room.states)) return undefined;
  const [start = "", flags = ""] = /^\(\?([is]{1,2})\)/.exec(java) ?? [];
  const source = java.slice(start.length).replace(/\\p\{(\w+)\}|\\[^]/g, (escape, name) => {
    if (POSIX.has(name)) return `[${POSIX.get(name)}]`;
    return escape === "\\A" ? "^" : /\\z/i.test(escape) ? "$" : escape;
  });
  if (JAVA_ONLY.test(source.replace(/\\[\\[\]]/g, "_"))) return undefined;
  try {
    const compiler = new Compiler(flags, room);
    const end = compiler.state([]);
    const first = compiler.choice(new RegExpParser({ ecmaVersion: 2022 }).parsePattern(source).alternatives, end);
    return (text) => {
      const run = { text, stepsLeft: STEPS.least + STEPS.perCharacter * text.length };
      const matches = reaches(run, first, end, 0, true);
      return run.stepsLeft > 0 ? matches : undefined;
    };
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
  }
}

/** Compiles the patterns of one guide, each once. */
export type Patterns = (java: string) => Pattern | undefined;

/** Starts a guide's patterns, which share one limit. */
export function guidePatterns(): Patterns {
  const room = { states: MAX_GUIDE_STATES };
  const known = new Map<string, Pattern | undefined>();
  return (java) => known.getOrInsertComputed(java, () => compilePattern(java, room));
}
