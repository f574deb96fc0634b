// Makes modules into one script, since a page on disk cannot import. It knows only the forms that these modules use:
// named imports, `export` before a declaration, and no cycles.
import { stripTypeScriptTypes } from "node:module";
import { posix } from "node:path";

const IMPORT = /^import \{([^}]*)\} from "([^"]+)";/gm;
const EXPORT = /^export (?=(?:async )?(?:function\*?|class|const) (\w+))/gm;
const COMMENT = /^ *(?:\/\/.*|\/\*\*[^]*?\*\/)$/gm;

/** `modules` has the text of each by its path. The script runs the entry, after all that it imports. */
export function linkModules(entry: string, modules: Record<string, string>): string {
  const linked = new Map<string, string>();
  const link = (path: string): string => {
    if (linked.has(path)) return path;
    if (!Object.hasOwn(modules, path)) throw new Error(`the page imports ${path}, which is not among its modules`);
    const exported: string[] = [];
    const text = modules[path].replaceAll("\r\n", "\n");
    const body = (path.endsWith(".ts") ? stripTypeScriptTypes(text) : text)
      .replace(IMPORT, (_, names: string, from: string) => {
        const used = names.split(",").map((name) => name.trim().replace(" as ", ": ")).filter(Boolean);
        return `const { ${used.join(", ")} } = modules["${link(posix.join(path, "..", from))}"];`;
      })
      .replace(EXPORT, (_, name: string) => (exported.push(name), ""))
      .replace(COMMENT, "").replace(/\n\s*\n/g, "\n");
    linked.set(path, `modules["${path}"] = (() => {${body}return { ${exported.join(", ")} };\n})();`);
    return path;
  };
  link(entry);
  return ["const modules = {};", ...linked.values()].join("\n");
}
