// Lets node:http speak over one of our transports, so that HTTP shares MLLP's dialling, screening and certificate check.
import { Duplex } from "node:stream";
import { breakageOf } from "../../../net/failures.ts";
import { type CloseReason, nextConnectionId, type WireEvent } from "../../../net/mllp/connection.ts";
import { addressOf, type Endpoint, type Transport } from "../../../net/transport.ts";

type Done = (error?: Error | null) => void;

export interface HttpSocketOptions {
  role: "client" | "server";
  tls: boolean;
  observe(event: WireEvent & { http?: string }): void;
}

/** It never reports its bytes, since they hold the secrets of headers. */
export class HttpSocket extends Duplex {
  readonly id: number = nextConnectionId();
  readonly remote: Endpoint;
  readonly peer: string;
  bytesRead = 0;
  /** Why no more will arrive. */
  ending: { reason: CloseReason; detail?: string; code?: string } | undefined;
  /** Is called when bytes have arrived, before node:http has them. */
  onBytes: (() => void) | undefined;
  /** Is told of each part of a write, as the peer takes it. */
  onWritten: ((bytes: number) => void) | undefined;
  readonly #transport: Transport;
  readonly #observe: HttpSocketOptions["observe"];

  constructor(transport: Transport, { role, tls, observe }: HttpSocketOptions) {
    super();
    this.#transport = transport;
    this.#observe = observe;
    this.remote = transport.remote;
    this.peer = addressOf(transport.remote);
    // `ending` tells of a failure. Without a listener, one would end the process.
    this.on("error", () => {});
    observe({ event: "connected", connection: this.id, peer: this.peer, role, tls, http: "HTTP/1.1" });
  }

  /** Reports a request or a response by its first line, with the HL7 that it carries, if any. */
  tell(direction: "in" | "out", http: string, bytes: Uint8Array = new Uint8Array()): void {
    this.#observe({ event: "frame", connection: this.id, peer: this.peer, direction, bytes, http });
  }

  close(reason: CloseReason = "us"): void {
    this.ending ??= { reason };
    this.destroy();
  }

  override _read(): void {
    this.#transport.read().then((bytes) => {
      if (this.destroyed) return;
      this.bytesRead += bytes?.length ?? 0;
      if (bytes) this.onBytes?.();
      else this.ending ??= { reason: "peer" };
      this.push(bytes ?? null);
    }, (error) => {
      this.ending ??= breakageOf(error);
      this.destroy();
    });
  }

  /** A peer may refuse a body and hang up before all is written. So a failure is left to the reader, behind that answer. */
  override _write(bytes: Uint8Array, _encoding: string, done: Done): void {
    const writeAll = async (): Promise<void> => {
      for (let at = 0; at < bytes.length;) {
        const count = await this.#transport.write(bytes.subarray(at));
        at += count;
        this.onWritten?.(count);
      }
    };
    writeAll().then(() => done(), () => done());
  }

  override _final(done: Done): void {
    this.#transport.closeWrite().then(() => done(), () => done());
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#transport.close();
    this.#observe({ event: "closed", connection: this.id, peer: this.peer, ...this.ending ??= { reason: "us" } });
    done(error);
  }

  // node:http calls these. Our deadlines are on the engine's clock, and the transport has its own keep-alive.
  setTimeout(): void {}
  setKeepAlive(): void {}
  ref(): void {}
  unref(): void {}
}
