// The codec's public names: the part of the library that also runs in Node and in a browser.
export { type AckCode, acknowledge, type AckOptions } from "./ack.ts";
export { type BatchOptions, createBatch, createMessage, type HeaderOptions, type MessageOptions } from "./build.ts";
export type {
  Address,
  CodedElement,
  CodedValue,
  DataTypeInput,
  DataTypes,
  Identifier,
  Person,
  PersonName,
  Telecom,
} from "./data_types.ts";
export { DateTime, type Precision } from "./date_time.ts";
export type { Warning } from "./charsets/decode.ts";
export type { AckError } from "./err.ts";
export type { Delimiters } from "./delimiters.ts";
export { CharsetError, HloError, type HloErrorOptions, ParseError, PathError, ValueError } from "../base/errors.ts";
export type { Header, HierarchicDesignator } from "./header.ts";
export { fromJson, type JsonMessage, type JsonPart, toJson } from "./json.ts";
export { type Message, parse, type ParseOptions, type SegmentPlace } from "./message.ts";
export type { FieldValue, Segment, ValueVisitor } from "./segment.ts";
