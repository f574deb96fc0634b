// Reads all that a configuration names, with the code that will use it, so that a bad file is found at its key's line
// and before anything depends on it. No port is opened, and no store.
import { dirname } from "node:path";
import { type Clock, within } from "../../../base/clock.ts";
import { HloError, reasonOf } from "../../../base/errors.ts";
import { infoOf } from "../../../base/file_info.ts";
import { framingOf } from "../../../net/mllp/framing.ts";
import type { TlsSettings } from "../../../net/transport.ts";
import { fileOf } from "../../config/handler_name.ts";
import type { KeyPath, Mistake } from "../../config/mistakes.ts";
import { missingSecretsOf } from "../../config/secret.ts";
import { SECOND_MS, type Settings } from "../../config/settings.ts";
import { specOfListener } from "../../inbound/listener_spec.ts";
import { declaredHandlers, type Handlers } from "../../runtime/handler_loader.ts";
import { readHello } from "../../transports/mllp/hello.ts";

/** One key, and the way to read what it names. */
export interface NamedFile {
  path: KeyPath;
  read(onWarning: (text: string) => void): unknown;
}

/** What is wrong with a configuration, and what may be. */
export interface Findings {
  mistakes: Mistake[];
  warnings: Mistake[];
}

async function readPemFiles(tls: TlsSettings, listens: boolean): Promise<void> {
  if (listens && tls.cert === undefined) throw new HloError("a port with TLS needs cert and key");
  (await import("../../../net/tls/own_certificate.ts")).presentableCredentials(tls);
}

/** Why the folder of a listener or link could not be made, if that shows without trying. */
function whyNoFolder(folder: string): string | undefined {
  const info = infoOf(folder);
  if (info) return info.isDirectory ? undefined : `${folder} is not a folder`;
  return infoOf(dirname(folder))?.isDirectory ? undefined : `neither ${folder} nor its parent exists`;
}

function assertFolder(folder: string): void {
  const reason = whyNoFolder(folder);
  if (reason) throw new HloError(reason);
}

/** The files without which a listener does not open. */
export function* listenerFiles({ listeners, limits }: Settings, clock: Clock): Generator<NamedFile> {
  for (const [at, listener] of listeners.entries()) {
    const { folder, spec, replies, hello, tls, connect } = listener;
    const key = (name: string, read: NamedFile["read"]): NamedFile => ({ path: ["listeners", at, name], read });
    if (folder !== undefined) yield key("folder", () => assertFolder(folder));
    if (spec !== undefined) yield key("spec", (onWarning) => specOfListener(listener, onWarning));
    if (hello !== undefined) yield key("hello", () => readHello(hello, framingOf(listener), limits));
    if (tls && connect === undefined) yield key("tls", () => readPemFiles(tls, true));
    if (replies === undefined) continue;
    yield key(
      "replies",
      async (warn) => (await import("../../inbound/replies/hooks.ts")).responderOf(listener, clock, warn),
    );
  }
}

/** The PEM files of links, and of listeners that dial. Most are read anew for each connection. Also the folders of links. */
export function* peerFiles({ listeners, links }: Settings): Generator<NamedFile> {
  for (const [at, { tls, connect }] of listeners.entries()) {
    if (tls && connect !== undefined) yield { path: ["listeners", at, "tls"], read: () => readPemFiles(tls, false) };
  }
  for (const [name, { tls, accept, folder }] of links) {
    const reason = folder && whyNoFolder(folder);
    if (reason) {
      yield {
        path: ["links", name, "folder"],
        read: (onWarning) => onWarning(`${reason}, so the link is down`),
      };
    }
    if (tls) yield { path: ["links", name, "tls"], read: () => readPemFiles(tls, accept !== undefined) };
  }
}

/** To read a handler is to run the top of its file. */
export function* handlerFiles(settings: Settings, handlers: Handlers, clock: Clock): Generator<NamedFile> {
  const seconds = settings.timeouts.handler;
  for (const { path, name } of declaredHandlers(settings)) {
    yield {
      path,
      async read(onWarning): Promise<void> {
        if (!fileOf(name) && !handlers.exists(name)) {
          return onWarning(`"${name}" is not a file, so only a program that registers that name can run it`);
        }
        if (await within(clock, seconds * SECOND_MS, handlers.load(name))) return;
        throw new HloError(`cannot load the handler ${name}: it has not loaded in ${seconds} s`);
      },
    };
  }
}

/** Reads the configuration's secrets, and then these files, one after the other. */
export async function readNamed(settings: Settings, files: Iterable<NamedFile>): Promise<Findings> {
  const found: Findings = { mistakes: [...missingSecretsOf(settings)], warnings: [] };
  for (const { path, read } of files) {
    try {
      await read((text) => found.warnings.push({ path, text: `may be wrong: ${text}` }));
    } catch (error) {
      const hint = error instanceof HloError ? error.hint : undefined;
      found.mistakes.push({ path, text: `does not work: ${reasonOf(error)}`, hint });
    }
  }
  return found;
}
