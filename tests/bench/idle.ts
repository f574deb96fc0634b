// What `hlo run` writes to SQLite, and takes of the processor, once its last message has gone. Linux only.
import { setTimeout as delay } from "node:timers/promises";
import { connections, relay, usage } from "./rig.ts";

const SECONDS = 20;
await using route = await relay();
await route.rate(await connections(route.port, 1), 100);
// The link's connection lingers.
await delay(5000);
const before = usage(route.pid);
await delay(SECONDS * 1000);
const after = usage(route.pid);
const each = (key: keyof typeof after) => Math.round((after[key] - before[key]) / SECONDS);
console.log(`an idle engine sends ${each("toDisk")} bytes a second to the disk`);
console.log(`  each second: ${each("written")} bytes in all its calls of write, and ${each("cpuMs")} ms of processor`);
