/**
 * HL7 v2 over MLLP: a codec, tools for fixtures, and a durable engine after VistA's HLO.
 *
 * @module
 */
export * from "./core/codec/mod.ts";
export { type FileMessage, readMessages, type ReadOptions } from "./core/files/reader.ts";
export type { Repair } from "./core/files/repair.ts";
export type { Source } from "./core/files/source.ts";

export { diff, type Difference, type DiffOptions, type PairOptions } from "./core/tools/diff.ts";
export {
  type DifferenceCount,
  diffFiles,
  type MessageDifferences,
  summarizeDifferences,
} from "./core/tools/diff_files.ts";
export { embedDocument } from "./core/tools/documents/embed.ts";
export { type EmbeddedDocument, extractDocuments, type ExtractOptions } from "./core/tools/documents/extract.ts";
export { each, matches, type SegmentView } from "./core/standard/each.ts";
export { copyValue, mapValues } from "./core/edit/copy_and_map.ts";
export type { EditFunction } from "./core/edit/call.ts";
export { type Edits, type EditsOptions, type EditStep, loadEdits } from "./core/edit/load_edits.ts";
export { survey, type SurveyRow } from "./core/tools/survey/survey.ts";
export type { SurveyOptions } from "./core/tools/survey/tallies.ts";
export { fixture, type FixtureOptions, fixtures, type FixtureSource } from "./core/tools/fixture/fixtures.ts";
export type { DateOrder } from "./core/tools/fixture/dates.ts";
export { readRows, type Row, type RowOptions } from "./core/files/rows/rows.ts";
export { redact, type RedactOptions } from "./core/tools/redact/redact.ts";
export type { Problem, Severities, Severity } from "./core/spec/validate/problem.ts";
export { loadSpec, type Spec, type SpecOptions } from "./core/spec/spec.ts";
export type { UncheckedRule } from "./core/spec/model.ts";
export { validate, type ValidateOptions } from "./core/spec/validate/validate.ts";

export type { Check } from "./core/engine/rules/admission.ts";
export type {
  AnyLinkConfig,
  AnyListenerConfig,
  ApplicationConfig,
  Config,
  DuplicateRule,
  Limits,
  LinkConfig,
  ListenerConfig,
  MessageConfig,
  OauthConfig,
  PeerConfig,
  Profile,
  ProtocolConfig,
  Retention,
  SecretConfig,
  SiteConfig,
  Timeouts,
} from "./core/engine/config/config.ts";
export type { RouteConfig } from "./core/engine/config/routes.ts";
export type { Delivery } from "./core/engine/rules/delivery.ts";
export { type Engine, type EngineOptions, openEngine } from "./core/engine/engine.ts";
export type { EngineEvent, EngineStep, Received } from "./core/engine/runtime/events.ts";
export type { Alert } from "./core/engine/runtime/alert.ts";
export type { Handler, HandlerContext, ReplyOptions } from "./core/engine/runtime/handler_api.ts";
export type { LinkControl, QueueControl } from "./core/engine/admin/queue_control.ts";
export type { QueueCount, QueueCounts } from "./core/engine/admin/queue_counts.ts";
export type { ReprocessOptions } from "./core/engine/admin/reprocess.ts";
export type { ResendOptions } from "./core/engine/admin/resend.ts";
export type { MessageFilter } from "./core/engine/admin/search.ts";
export type { ProtocolOptions, Recipient, Sending, SendOptions, SendResult } from "./core/engine/runtime/send_types.ts";
export type { Listener } from "./core/engine/inbound/listener.ts";
export type { SubscriptionRegistry } from "./core/engine/outbound/subscriptions.ts";
export { type PeerAnswer, startTestPeer, type TestPeer } from "./core/engine/test_peer.ts";
export type { Clock } from "./core/base/clock.ts";
export type { CloseReason, WireEvent } from "./core/net/mllp/connection.ts";
export type { TlsSettings } from "./core/net/transport.ts";
export type { CallReason, QueueKey } from "./core/store/changes.ts";
export { StoreError } from "./core/store/database.ts";
export type { AckRecord, Callbacks, MemberRecord, MessageRecord, Outcome } from "./core/store/record.ts";
export type { Period, StatisticsRow } from "./core/store/statistics.ts";
export type { Subscriber, Subscription } from "./core/store/subscriptions.ts";
