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
export type { Warning } from "./decode.ts";
export type { Delimiters } from "./delimiters.ts";
export { CharsetError, HloError, type HloErrorOptions, ParseError, PathError, ValueError } from "./errors.ts";
export type { Header, HierarchicDesignator } from "./header.ts";
export { fromJson, type JsonMessage, type JsonPart, toJson } from "./json.ts";
export { type Message, parse, type ParseOptions } from "./message.ts";
export { type FileMessage, readMessages, type ReadOptions } from "./reader.ts";
export type { Repair } from "./repair.ts";
export type { FieldValue, Segment, ValueVisitor } from "./segment.ts";
