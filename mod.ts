export * from "./core/codec/mod.ts";
