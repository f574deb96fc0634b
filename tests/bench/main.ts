// Runs the benchmarks one after another, each in its own process. Arguments name some of them; the default is all.
const ALL = [
  "codec",
  "codec_get",
  "file_commands",
  "spec",
  "engine",
  "handler",
  "route",
  "idle",
  "scale",
  "search",
  "store_size",
  "store_growth",
  "fixture_memory",
  "cluster",
];

const unknown = Deno.args.find((name) => !ALL.includes(name));
if (unknown) {
  console.error(`error: there is no benchmark "${unknown}"; they are ${ALL.join(", ")}`);
  Deno.exit(2);
}
for (const name of Deno.args.length > 0 ? Deno.args : ALL) {
  console.log(`\n# ${name}`);
  // The parsers that are only raced against stay out of the tests' lock file, which is fetched whole.
  const args = ["run", "-qA", "--no-lock", `${import.meta.dirname}/${name}.ts`];
  if (!(await new Deno.Command(Deno.execPath(), { args }).spawn().status).success) Deno.exitCode = 1;
}
