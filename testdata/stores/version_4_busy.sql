-- The same store as version_4_busy.sqlite, on PostgreSQL, as pg_dump writes it. Every patient is fictional.
CREATE SCHEMA hlo;
CREATE FUNCTION hlo.hlo_fence() RETURNS trigger
    LANGUAGE plpgsql
    AS $$ BEGIN
    IF coalesce(current_setting('hlo.format', true), '') <> (SELECT CAST(version AS TEXT) FROM hlo_store) THEN
      RAISE 'a later release of hlo has upgraded it' USING ERRCODE = 'HL001';
    END IF;
    RETURN NULL;
  END $$;
CREATE TABLE hlo.alerts (
    code text NOT NULL COLLATE pg_catalog."C",
    subject text NOT NULL COLLATE pg_catalog."C",
    text text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE hlo.contents (
    id bigint NOT NULL,
    content bytea NOT NULL
);
ALTER TABLE ONLY hlo.contents ALTER COLUMN content SET STORAGE EXTERNAL;
CREATE TABLE hlo.counters (
    name text NOT NULL COLLATE pg_catalog."C",
    value bigint NOT NULL
);
CREATE TABLE hlo.entries (
    queue_id bigint NOT NULL,
    "position" bigint NOT NULL,
    message_id bigint NOT NULL,
    purpose text NOT NULL COLLATE pg_catalog."C",
    handler text COLLATE pg_catalog."C",
    starts integer DEFAULT 0 NOT NULL,
    queued_at bigint NOT NULL,
    open_calls integer DEFAULT 0 NOT NULL,
    listener text COLLATE pg_catalog."C"
)
WITH (autovacuum_vacuum_scale_factor='0', autovacuum_vacuum_threshold='5000');
CREATE TABLE hlo.feed_readings (
    kind text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    starts_at bigint NOT NULL,
    messages bigint NOT NULL,
    errors bigint NOT NULL,
    unrouted bigint NOT NULL
);
CREATE TABLE hlo.folder_progress (
    listener text NOT NULL COLLATE pg_catalog."C",
    file text NOT NULL COLLATE pg_catalog."C",
    fingerprint text NOT NULL COLLATE pg_catalog."C",
    stored bigint NOT NULL,
    refused bigint NOT NULL
);
CREATE TABLE hlo.folders (
    listener text NOT NULL COLLATE pg_catalog."C",
    holder text COLLATE pg_catalog."C"
);
CREATE TABLE hlo.hlo_commits (
    writer text NOT NULL,
    serial bigint NOT NULL,
    made_at bigint NOT NULL
);
CREATE TABLE hlo.hlo_store (
    version integer NOT NULL
);
COMMENT ON TABLE hlo.hlo_store IS 'This schema is a message store of hlo. Change it only through hlo.';
CREATE TABLE hlo.member_keys (
    control_id text NOT NULL COLLATE pg_catalog."C",
    sender text NOT NULL COLLATE pg_catalog."C",
    message_id bigint NOT NULL,
    checksum bigint NOT NULL
);
CREATE TABLE hlo.members (
    control_id text NOT NULL COLLATE pg_catalog."C",
    message_id bigint NOT NULL
);
CREATE SEQUENCE hlo.message_ids
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
CREATE TABLE hlo.messages (
    id bigint NOT NULL,
    direction text NOT NULL COLLATE pg_catalog."C",
    status text NOT NULL COLLATE pg_catalog."C",
    control_id text NOT NULL COLLATE pg_catalog."C",
    sender text NOT NULL COLLATE pg_catalog."C",
    checksum bigint,
    repeated integer NOT NULL,
    created_at bigint NOT NULL,
    awaiting integer NOT NULL,
    due_at bigint,
    purge_at bigint,
    record text NOT NULL COLLATE pg_catalog."C",
    parent_id bigint
);
CREATE TABLE hlo.nodes (
    id text NOT NULL COLLATE pg_catalog."C",
    seen_at bigint NOT NULL,
    stalled_at bigint,
    resumed_at bigint,
    stop integer DEFAULT 0 NOT NULL,
    shares integer DEFAULT 0 NOT NULL,
    info text NOT NULL COLLATE pg_catalog."C",
    format integer DEFAULT 1 NOT NULL,
    reloads bigint DEFAULT 0 NOT NULL
);
CREATE TABLE hlo.outages (
    peer text NOT NULL COLLATE pg_catalog."C",
    since bigint NOT NULL,
    reason text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE hlo.owed_files (
    folder text NOT NULL COLLATE pg_catalog."C",
    message_id bigint NOT NULL
);
CREATE SEQUENCE hlo.queue_ids
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
CREATE TABLE hlo.queues (
    id bigint NOT NULL,
    kind text NOT NULL COLLATE pg_catalog."C",
    peer text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    depth bigint DEFAULT 0 NOT NULL,
    tail bigint DEFAULT 0 NOT NULL,
    holder text COLLATE pg_catalog."C",
    wanted_by text COLLATE pg_catalog."C",
    paused_until bigint,
    pause_reason text COLLATE pg_catalog."C",
    awaiting bigint,
    kept_by text COLLATE pg_catalog."C",
    kept_until bigint,
    token bigint DEFAULT 0 NOT NULL,
    paused_at bigint
);
CREATE TABLE hlo.replies (
    id bigint NOT NULL,
    content bytea NOT NULL
);
CREATE TABLE hlo.statistics (
    period text NOT NULL COLLATE pg_catalog."C",
    direction text NOT NULL COLLATE pg_catalog."C",
    sender text NOT NULL COLLATE pg_catalog."C",
    receiver text NOT NULL COLLATE pg_catalog."C",
    type text NOT NULL COLLATE pg_catalog."C",
    messages bigint NOT NULL,
    errors bigint NOT NULL,
    commit_acks bigint NOT NULL,
    unrouted bigint,
    error_run bigint,
    last_message_at bigint,
    address text COLLATE pg_catalog."C",
    changed_at bigint
);
CREATE TABLE hlo.stops (
    kind text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE hlo.subscribers (
    subscription_id bigint NOT NULL,
    application text NOT NULL COLLATE pg_catalog."C",
    link text NOT NULL COLLATE pg_catalog."C",
    via text NOT NULL COLLATE pg_catalog."C",
    added_at bigint NOT NULL,
    ended_at bigint
);
CREATE TABLE hlo.subscription_keys (
    owner text NOT NULL COLLATE pg_catalog."C",
    lookup text NOT NULL COLLATE pg_catalog."C",
    subscription_id bigint NOT NULL
);
CREATE TABLE hlo.subscriptions (
    id bigint NOT NULL,
    owner text NOT NULL COLLATE pg_catalog."C",
    description text NOT NULL COLLATE pg_catalog."C"
);
INSERT INTO hlo.alerts VALUES ('listener-silent', 'ADT', 'listener ADT is silent');
INSERT INTO hlo.contents VALUES (1, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c4d495353494e477c547c322e357c7c7c414c7c414c0d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (2, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c48414e444c45447c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (3, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c4641494c45447c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (4, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c544f4c447c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (5, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c554e544f4c447c547c322e357c7c7c414c7c4e450d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (6, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c50524f44554354494f4e7c507c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (7, '\x74686973206973206e6f7420484c37');
INSERT INTO hlo.contents VALUES (8, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c524554524945447c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (9, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c524554524945447c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (10, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c414741494e7c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (11, '\x4248537c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c7c7c42415443480d4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c474f4f447c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c4241447c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d4254537c320d');
INSERT INTO hlo.contents VALUES (12, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c41434345505445447c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (13, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c53454e547c547c322e357c7c7c4e457c4e450d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (14, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c44454e4945447c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (15, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c424f554e4345447c547c322e357c7c7c414c7c4e450d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (16, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c554e414e5357455245447c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (17, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c554e53454e547c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (18, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c48454c447c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (19, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c4157414954494e477c547c322e357c7c7c414c7c414c0d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (20, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c424548494e447c547c322e357c7c7c414c7c414c0d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (21, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c43414c4c4241434b7c547c322e357c7c7c414c7c414c0d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (22, '\x4d53487c5e7e5c267c4c41427c534f5554487c574152447c4e4f5254487c32303330303130313132303030307c7c41434b7c414e535745527c547c322e357c7c7c414c7c4e450d4d53417c41417c43414c4c4241434b0d');
INSERT INTO hlo.contents VALUES (23, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c524553454e547c547c322e357c7c7c414c7c414c0d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (24, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c524553454e547c547c322e357c7c7c414c7c414c0d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (25, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c57495448445241574e7c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (26, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c515545554544317c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (27, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c515545554544327c547c322e350d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (28, '\x4d53487c5e7e5c267c4445534b7c434c494e49437c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c52455455524e45447c547c322e357c7c7c414c7c414c0d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (29, '\x4d53487c5e7e5c267c4c41427c534f5554487c4445534b7c434c494e49437c32303330303132333132303033302b303030307c7c41434b5e4130385e41434b7c545143325533593755315a5a53535630303030467c547c322e357c7c7c414c7c4e450d4d53417c41417c52455455524e45440d');
INSERT INTO hlo.contents VALUES (30, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c424547554e7c547c322e357c7c7c414c7c4e450d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (31, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c52454d4f5645447c547c322e357c7c7c414c7c4e450d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (32, '\x4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c57414954494e477c547c322e357c7c7c414c7c4e450d5049447c317c7c3130303030317c7c5445535450415449454e545e414c4943450d');
INSERT INTO hlo.contents VALUES (33, '\x4248537c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130317c7c7c7c42310d4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c46495253547c547c322e357c7c7c414c7c4e450d5049447c317c7c46495253540d4d53487c5e7e5c267c574152447c4e4f5254487c4c41427c534f5554487c32303330303130313132303030307c7c4144545e4130387c5345434f4e447c547c322e357c7c7c414c7c4e450d5049447c317c7c5345434f4e440d4254537c320d');
INSERT INTO hlo.counters VALUES ('purge', 1895400030180);
INSERT INTO hlo.counters VALUES ('queues', 1);
INSERT INTO hlo.entries VALUES (4, 1, 18, 'send', NULL, 0, 1895400030560, 0, NULL);
INSERT INTO hlo.entries VALUES (5, 2, 20, 'send', NULL, 0, 1895400030700, 0, NULL);
INSERT INTO hlo.entries VALUES (7, 1, 21, 'commit-ack', 'note', 0, 1895400030740, 0, NULL);
INSERT INTO hlo.entries VALUES (7, 2, 22, 'application-ack', 'note', 0, 1895400030760, 0, NULL);
INSERT INTO hlo.entries VALUES (3, 7, 24, 'send', NULL, 0, 1895400030820, 0, NULL);
INSERT INTO hlo.entries VALUES (3, 9, 26, 'send', NULL, 0, 1895400030820, 0, NULL);
INSERT INTO hlo.entries VALUES (3, 10, 27, 'send', NULL, 0, 1895400030820, 0, NULL);
INSERT INTO hlo.entries VALUES (9, 1, 29, 'ack', NULL, 0, 1895400030840, 0, NULL);
INSERT INTO hlo.entries VALUES (2, 11, 32, 'message', 'note', 0, 1895400030880, 0, NULL);
INSERT INTO hlo.entries VALUES (2, 12, 10, 'reprocess', 'note', 0, 1895400030880, 0, NULL);
INSERT INTO hlo.entries VALUES (2, 9, 30, 'message', 'note', 1, 1895400030880, 0, NULL);
INSERT INTO hlo.entries VALUES (10, 1, 33, 'message', 'note', 0, 1895400060000, 0, 'ADT');
INSERT INTO hlo.feed_readings VALUES ('listener', 'ADT', 1895400000000, 0, 0, 0);
INSERT INTO hlo.hlo_store VALUES (4);
INSERT INTO hlo.member_keys VALUES ('FIRST', 'NORTHWARD', 33, 2138731775);
INSERT INTO hlo.member_keys VALUES ('SECOND', 'NORTHWARD', 33, 1551578632);
INSERT INTO hlo.messages VALUES (1, 'out', 'error', 'MISSING', '', NULL, 0, 1894708830000, 1, NULL, 1896004830240, '{"id":1,"direction":"out","status":"error","outcome":"unanswered","controlId":"MISSING","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":109,"createdAt":1894708830000,"link":"LAB","awaitsAck":true,"queue":"DEFAULT","sentAt":1894708830080,"commitAck":{"code":"CA","at":1894708830080,"controlId":"K1"},"error":"MISSING APPLICATION ACKNOWLEDGMENT","purgeAt":1896004830240}', NULL);
INSERT INTO hlo.messages VALUES (2, 'in', 'success', 'HANDLED', 'NORTHWARD', 1147101277, 0, 1895400030260, 0, NULL, 1895659230260, '{"id":2,"direction":"in","status":"success","outcome":"handled","controlId":"HANDLED","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":101,"createdAt":1895400030260,"link":"127.0.0.1:37652","port":38057,"profile":"standard","handler":"note","queue":"note","purgeAt":1895659230260,"applicationAck":{"code":"AA","at":1895400030260,"controlId":"TQC2U3Y7U1ZZSSV00000"},"handledAt":1895400030260}', NULL);
INSERT INTO hlo.messages VALUES (3, 'in', 'error', 'FAILED', 'NORTHWARD', 675595379, 0, 1895400030260, 0, NULL, NULL, '{"id":3,"direction":"in","status":"error","outcome":"failed","controlId":"FAILED","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":100,"createdAt":1895400030260,"link":"127.0.0.1:37652","port":38057,"profile":"standard","handler":"note","queue":"note","error":"no such patient","applicationAck":{"code":"AE","text":"no such patient","at":1895400030260,"controlId":"TQC2U3Y7U1ZZSSV00001"},"handledAt":1895400030260}', NULL);
INSERT INTO hlo.messages VALUES (4, 'in', 'error', 'TOLD', 'NORTHWARD', 1000821807, 0, 1895400030260, 0, NULL, 1896004830260, '{"id":4,"direction":"in","status":"error","outcome":"refused","controlId":"TOLD","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":98,"createdAt":1895400030260,"link":"127.0.0.1:37652","port":38057,"profile":"standard","handler":"note","queue":"note","error":"the database is down","purgeAt":1896004830260,"applicationAck":{"code":"AR","text":"the database is down","at":1895400030260,"controlId":"TQC2U3Y7U1ZZSSV00002"},"handledAt":1895400030260}', NULL);
INSERT INTO hlo.messages VALUES (5, 'in', 'error', 'UNTOLD', 'NORTHWARD', 518905706, 0, 1895400030260, 0, NULL, NULL, '{"id":5,"direction":"in","status":"error","outcome":"failed","controlId":"UNTOLD","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":108,"createdAt":1895400030260,"link":"127.0.0.1:37652","port":38057,"profile":"standard","commitAck":{"code":"CA","at":1895400030260,"controlId":"TQC2U3Y7U1ZZSSV00003"},"handler":"note","queue":"note","error":"the database is down","handledAt":1895400030300}', NULL);
INSERT INTO hlo.messages VALUES (6, 'in', 'error', 'PRODUCTION', 'NORTHWARD', 2968098481, 0, 1895400030320, 0, NULL, NULL, '{"id":6,"direction":"in","status":"error","outcome":"refused","controlId":"PRODUCTION","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":104,"createdAt":1895400030320,"link":"127.0.0.1:37652","port":38057,"profile":"standard","applicationAck":{"code":"AR","text":"SYSTEM PROCESSING ID=T","at":1895400030320,"controlId":"TQC2U3Y7U1ZZSSV00005"},"error":"SYSTEM PROCESSING ID=T"}', NULL);
INSERT INTO hlo.messages VALUES (7, 'in', 'error', '', '', NULL, 0, 1895400030320, 0, NULL, NULL, '{"id":7,"direction":"in","status":"error","outcome":"refused","controlId":"","type":"","event":"","version":"","sendingApplication":"","sendingFacility":"","receivingApplication":"","receivingFacility":"","size":15,"createdAt":1895400030320,"link":"127.0.0.1:37652","error":"cannot read the message: it does not start with MSH, BHS or FHS"}', NULL);
INSERT INTO hlo.messages VALUES (9, 'in', 'success', 'RETRIED', 'NORTHWARD', 1002988072, 1, 1895400030320, 0, NULL, 1895659230320, '{"id":9,"direction":"in","status":"success","outcome":"handled","controlId":"RETRIED","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":101,"createdAt":1895400030320,"link":"127.0.0.1:37652","port":38057,"profile":"standard","copyOf":8,"handler":"note","queue":"note","purgeAt":1895659230320,"applicationAck":{"code":"AA","at":1895400030320,"controlId":"TQC2U3Y7U1ZZSSV00008"},"handledAt":1895400030320}', NULL);
INSERT INTO hlo.messages VALUES (8, 'in', 'error', 'RETRIED', 'NORTHWARD', 1002988072, 0, 1895400030320, 0, NULL, 1896004830320, '{"id":8,"direction":"in","status":"error","outcome":"superseded","controlId":"RETRIED","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":101,"createdAt":1895400030320,"link":"127.0.0.1:37652","port":38057,"profile":"standard","handler":"note","queue":"note","error":"no such patient","applicationAck":{"code":"AE","text":"no such patient","at":1895400030320,"controlId":"TQC2U3Y7U1ZZSSV00007"},"handledAt":1895400030320,"copiedAs":9,"notes":[{"at":1895400030320,"text":"its later copy, message 9, succeeded"}],"purgeAt":1896004830320}', NULL);
INSERT INTO hlo.messages VALUES (11, 'in', 'error', 'BATCH', 'NORTHWARD', 2926158489, 0, 1895400030320, 0, NULL, NULL, '{"id":11,"direction":"in","status":"error","outcome":"failed","controlId":"BATCH","type":"","event":"","version":"","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":255,"createdAt":1895400030320,"link":"127.0.0.1:37652","members":[{"controlId":"GOOD","handler":"note","status":"success"},{"controlId":"BAD","handler":"note","status":"error","error":"no such patient"}],"port":38057,"profile":"standard","handler":"note","queue":"note","error":"no such patient","applicationAck":{"code":"AE","text":"no such patient","at":1895400030320,"controlId":"TQC2U3Y7U1ZZSSV0000C"},"handledAt":1895400030320}', NULL);
INSERT INTO hlo.messages VALUES (12, 'out', 'success', 'ACCEPTED', '', NULL, 0, 1895400030320, 0, NULL, 1895659230340, '{"id":12,"direction":"out","status":"success","outcome":"accepted","controlId":"ACCEPTED","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":102,"createdAt":1895400030320,"link":"LAB","queue":"DEFAULT","sentAt":1895400030340,"purgeAt":1895659230340,"applicationAck":{"code":"AA","at":1895400030340,"controlId":"K1"}}', NULL);
INSERT INTO hlo.messages VALUES (13, 'out', 'success', 'SENT', '', NULL, 0, 1895400030360, 0, NULL, 1895659230380, '{"id":13,"direction":"out","status":"success","outcome":"sent","controlId":"SENT","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":106,"createdAt":1895400030360,"link":"LAB","queue":"DEFAULT","sentAt":1895400030380,"purgeAt":1895659230380}', NULL);
INSERT INTO hlo.messages VALUES (14, 'out', 'error', 'DENIED', '', NULL, 0, 1895400030420, 0, NULL, NULL, '{"id":14,"direction":"out","status":"error","outcome":"refused","controlId":"DENIED","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":100,"createdAt":1895400030420,"link":"LAB","queue":"DEFAULT","sentAt":1895400030460,"error":"not today","applicationAck":{"code":"AE","text":"not today","at":1895400030460,"controlId":"K1"}}', NULL);
INSERT INTO hlo.messages VALUES (15, 'out', 'error', 'BOUNCED', '', NULL, 0, 1895400030500, 0, NULL, NULL, '{"id":15,"direction":"out","status":"error","outcome":"refused","controlId":"BOUNCED","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":109,"createdAt":1895400030500,"link":"LAB","queue":"DEFAULT","sentAt":1895400030540,"commitAck":{"code":"CR","text":"not today","at":1895400030540,"controlId":"K1"},"error":"not today"}', NULL);
INSERT INTO hlo.messages VALUES (16, 'out', 'error', 'UNANSWERED', '', NULL, 0, 1895400030560, 0, NULL, NULL, '{"id":16,"direction":"out","status":"error","outcome":"unanswered","controlId":"UNANSWERED","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":104,"createdAt":1895400030560,"link":"LAB","error":"no acknowledgment from 127.0.0.1:39611: the connection was closed","sentAt":1895400030560}', NULL);
INSERT INTO hlo.messages VALUES (17, 'out', 'error', 'UNSENT', '', NULL, 0, 1895400030560, 0, NULL, NULL, '{"id":17,"direction":"out","status":"error","outcome":"unsent","controlId":"UNSENT","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":100,"createdAt":1895400030560,"link":"GONE","error":"unsent: cannot connect to 127.0.0.1:39635: connection refused"}', NULL);
INSERT INTO hlo.messages VALUES (18, 'out', 'pending', 'HELD', '', NULL, 0, 1895400030560, 0, 1899288030560, NULL, '{"id":18,"direction":"out","status":"pending","outcome":"queued","controlId":"HELD","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":98,"createdAt":1895400030560,"link":"STRICT","dueAt":1899288030560,"queue":"DEFAULT","refusals":1,"notes":[{"at":1895400030600,"text":"refused with AR: not today"}]}', NULL);
INSERT INTO hlo.messages VALUES (19, 'out', 'pending', 'AWAITING', '', NULL, 0, 1895400030620, 1, 1895400630660, NULL, '{"id":19,"direction":"out","status":"pending","outcome":"awaiting-ack","controlId":"AWAITING","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":110,"createdAt":1895400030620,"link":"LAB","dueAt":1896004830660,"awaitsAck":true,"queue":"DEFAULT","sequence":"ORDERS","callbacks":{"onApplicationAck":"note"},"sentAt":1895400030660,"commitAck":{"code":"CA","at":1895400030660,"controlId":"K1"},"sequenceDueAt":1895400630660}', NULL);
INSERT INTO hlo.messages VALUES (20, 'out', 'pending', 'BEHIND', '', NULL, 0, 1895400030700, 1, 1899288030700, NULL, '{"id":20,"direction":"out","status":"pending","outcome":"queued","controlId":"BEHIND","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":108,"createdAt":1895400030700,"link":"LAB","dueAt":1899288030700,"awaitsAck":true,"queue":"DEFAULT","sequence":"ORDERS"}', NULL);
INSERT INTO hlo.messages VALUES (21, 'out', 'success', 'CALLBACK', '', NULL, 0, 1895400030700, 0, NULL, 1895659230760, '{"id":21,"direction":"out","status":"success","outcome":"accepted","controlId":"CALLBACK","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":110,"createdAt":1895400030700,"link":"LAB","queue":"CALLS","callbacks":{"onCommitAck":"note","onApplicationAck":"note"},"sentAt":1895400030740,"commitAck":{"code":"CA","at":1895400030740,"controlId":"K1"},"purgeAt":1895659230760,"applicationAck":{"code":"AA","at":1895400030760,"controlId":"ANSWER","id":22}}', NULL);
INSERT INTO hlo.messages VALUES (22, 'in', 'pending', 'ANSWER', 'SOUTHLAB', 3081082031, 0, 1895400030760, 0, NULL, NULL, '{"id":22,"direction":"in","status":"pending","outcome":"waiting","controlId":"ANSWER","type":"ACK","event":"","version":"2.5","sendingApplication":"LAB","sendingFacility":"SOUTH","receivingApplication":"WARD","receivingFacility":"NORTH","size":87,"createdAt":1895400030760,"link":"127.0.0.1:37652","port":38057,"profile":"standard","commitAck":{"code":"CA","at":1895400030760,"controlId":"TQC2U3Y7U1ZZSSV0000D"},"ackTo":{"id":21,"controlId":"CALLBACK"},"handler":"note","queue":"CALLS","keepUntil":1895659230760}', NULL);
INSERT INTO hlo.messages VALUES (23, 'out', 'error', 'RESENT', '', NULL, 0, 1895400030760, 0, NULL, 1896004830820, '{"id":23,"direction":"out","status":"error","outcome":"unanswered","controlId":"RESENT","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":108,"createdAt":1895400030760,"link":"LAB","queue":"DEFAULT","sentAt":1895400030780,"commitAck":{"code":"CA","at":1895400030780,"controlId":"K1"},"resentAs":[24],"error":"it was resent as message 24","purgeAt":1896004830820}', NULL);
INSERT INTO hlo.messages VALUES (24, 'out', 'pending', 'RESENT', '', NULL, 0, 1895400030820, 1, 1899288030820, NULL, '{"id":24,"direction":"out","status":"pending","outcome":"queued","controlId":"RESENT","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":108,"createdAt":1895400030820,"link":"LAB","dueAt":1899288030820,"awaitsAck":true,"queue":"DEFAULT","resendOf":23}', NULL);
INSERT INTO hlo.messages VALUES (25, 'out', 'error', 'WITHDRAWN', '', NULL, 0, 1895400030820, 0, NULL, 1896004830820, '{"id":25,"direction":"out","status":"error","outcome":"removed","controlId":"WITHDRAWN","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":103,"createdAt":1895400030820,"link":"LAB","queue":"DEFAULT","error":"an operator removed it from its queue","purgeAt":1896004830820}', NULL);
INSERT INTO hlo.messages VALUES (26, 'out', 'pending', 'QUEUED1', '', NULL, 0, 1895400030820, 0, 1899288030820, NULL, '{"id":26,"direction":"out","status":"pending","outcome":"queued","controlId":"QUEUED1","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":101,"createdAt":1895400030820,"link":"LAB","dueAt":1899288030820,"queue":"DEFAULT"}', NULL);
INSERT INTO hlo.messages VALUES (27, 'out', 'pending', 'QUEUED2', '', NULL, 0, 1895400030820, 0, 1899288030820, NULL, '{"id":27,"direction":"out","status":"pending","outcome":"queued","controlId":"QUEUED2","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":101,"createdAt":1895400030820,"link":"LAB","dueAt":1899288030820,"queue":"DEFAULT"}', NULL);
INSERT INTO hlo.messages VALUES (28, 'in', 'success', 'RETURNED', 'CLINICDESK', 4221852822, 0, 1895400030820, 0, NULL, 1895659230840, '{"id":28,"direction":"in","status":"success","outcome":"handled","controlId":"RETURNED","type":"ADT","event":"A08","version":"2.5","sendingApplication":"DESK","sendingFacility":"CLINIC","receivingApplication":"LAB","receivingFacility":"SOUTH","size":111,"createdAt":1895400030820,"link":"127.0.0.1:37652","port":38057,"profile":"standard","commitAck":{"code":"CA","at":1895400030820,"controlId":"TQC2U3Y7U1ZZSSV0000E"},"handler":"note","queue":"note","purgeAt":1895659230840,"applicationAck":{"code":"AA","at":1895400030840,"controlId":"TQC2U3Y7U1ZZSSV0000F","id":29},"handledAt":1895400030840}', NULL);
INSERT INTO hlo.messages VALUES (29, 'out', 'pending', 'TQC2U3Y7U1ZZSSV0000F', '', NULL, 0, 1895400030840, 0, 1899288030840, NULL, '{"id":29,"direction":"out","status":"pending","outcome":"queued","controlId":"TQC2U3Y7U1ZZSSV0000F","type":"ACK","event":"A08","version":"2.5","sendingApplication":"LAB","sendingFacility":"SOUTH","receivingApplication":"DESK","receivingFacility":"CLINIC","size":115,"createdAt":1895400030840,"link":"CLINIC","ackTo":{"id":28,"controlId":"RETURNED"},"dueAt":1899288030840,"queue":"DEFAULT","keepUntil":1895659230840}', NULL);
INSERT INTO hlo.messages VALUES (30, 'in', 'pending', 'BEGUN', 'NORTHWARD', 2550783500, 0, 1895400030880, 0, NULL, NULL, '{"id":30,"direction":"in","status":"pending","outcome":"waiting","controlId":"BEGUN","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":107,"createdAt":1895400030880,"link":"127.0.0.1:37652","port":38057,"profile":"standard","commitAck":{"code":"CA","at":1895400030880,"controlId":"TQC2U3Y7U1ZZSSV0000G"},"handler":"note","queue":"note"}', NULL);
INSERT INTO hlo.messages VALUES (31, 'in', 'error', 'REMOVED', 'NORTHWARD', 2097525803, 0, 1895400030880, 0, NULL, 1896004830880, '{"id":31,"direction":"in","status":"error","outcome":"removed","controlId":"REMOVED","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":109,"createdAt":1895400030880,"link":"127.0.0.1:37652","port":38057,"profile":"standard","commitAck":{"code":"CA","at":1895400030880,"controlId":"TQC2U3Y7U1ZZSSV0000H"},"handler":"note","queue":"note","error":"an operator removed it from its queue","purgeAt":1896004830880}', NULL);
INSERT INTO hlo.messages VALUES (32, 'in', 'pending', 'WAITING', 'NORTHWARD', 45620399, 0, 1895400030880, 0, NULL, NULL, '{"id":32,"direction":"in","status":"pending","outcome":"waiting","controlId":"WAITING","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":109,"createdAt":1895400030880,"link":"127.0.0.1:37652","port":38057,"profile":"standard","commitAck":{"code":"CA","at":1895400030880,"controlId":"TQC2U3Y7U1ZZSSV0000I"},"handler":"note","queue":"note"}', NULL);
INSERT INTO hlo.messages VALUES (10, 'in', 'pending', 'AGAIN', 'NORTHWARD', 58819909, 0, 1895400030320, 0, NULL, NULL, '{"id":10,"direction":"in","status":"pending","outcome":"waiting","controlId":"AGAIN","type":"ADT","event":"A08","version":"2.5","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":99,"createdAt":1895400030320,"link":"127.0.0.1:37652","port":38057,"profile":"standard","handler":"note","queue":"note","applicationAck":{"code":"AE","text":"no such patient","at":1895400030320,"controlId":"TQC2U3Y7U1ZZSSV00009"},"handledAt":1895400030320,"notes":[{"at":1895400030880,"text":"it was reprocessed after: no such patient"}]}', NULL);
INSERT INTO hlo.messages VALUES (33, 'in', 'pending', 'B1', 'NORTHWARD', 1522096975, 0, 1895400060000, 0, NULL, NULL, '{"id":33,"direction":"in","status":"pending","outcome":"waiting","controlId":"B1","type":"","event":"","version":"","sendingApplication":"WARD","sendingFacility":"NORTH","receivingApplication":"LAB","receivingFacility":"SOUTH","size":227,"createdAt":1895400060000,"link":"127.0.0.1:59818","members":[{"controlId":"FIRST","handler":"note"},{"controlId":"SECOND","handler":"note"}],"port":33045,"listener":"ADT","profile":"standard","commitAck":{"code":"CA","at":1895400060000,"controlId":"TQE05W8L5A6F11X00008"},"handler":"note","queue":"ADT"}', NULL);
INSERT INTO hlo.queues VALUES (5, 'seq', '', 'ORDERS', 1, 2, NULL, NULL, NULL, NULL, 19, NULL, NULL, 0, NULL);
INSERT INTO hlo.queues VALUES (6, 'out', 'LAB', 'CALLS', 0, 1, NULL, NULL, NULL, NULL, NULL, '959b67c5-8622-41a6-b206-a3d79ba3a3b3', 1797752670337, 1, NULL);
INSERT INTO hlo.queues VALUES (7, 'in', 'LAB', 'CALLS', 2, 2, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL);
INSERT INTO hlo.queues VALUES (3, 'out', 'LAB', 'DEFAULT', 3, 10, NULL, NULL, NULL, NULL, NULL, '959b67c5-8622-41a6-b206-a3d79ba3a3b3', 1797752670524, 6, NULL);
INSERT INTO hlo.queues VALUES (9, 'out', 'CLINIC', 'DEFAULT', 1, 1, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL);
INSERT INTO hlo.queues VALUES (8, 'in', 'CLINIC', 'note', 0, 1, NULL, NULL, NULL, NULL, NULL, '959b67c5-8622-41a6-b206-a3d79ba3a3b3', 1797752670756, 1, NULL);
INSERT INTO hlo.queues VALUES (2, 'in', 'NORTH', 'note', 3, 12, NULL, NULL, NULL, NULL, NULL, '959b67c5-8622-41a6-b206-a3d79ba3a3b3', 1797752671192, 9, NULL);
INSERT INTO hlo.queues VALUES (4, 'out', 'STRICT', 'DEFAULT', 1, 1, NULL, NULL, 9007199254740991, 'message 18 was refused with AR, and the link holds its queue', NULL, '959b67c5-8622-41a6-b206-a3d79ba3a3b3', 1797752669745, 1, 1895400030600);
INSERT INTO hlo.queues VALUES (10, 'in', 'NORTH', 'ADT', 1, 1, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL);
INSERT INTO hlo.replies VALUES (2, '\x4d53487c5e7e5c267c4c41427c534f5554487c574152447c4e4f5254487c32303330303132333132303033302b303030307c7c41434b5e4130385e41434b7c545143325533593755315a5a53535630303030307c547c322e350d4d53417c41417c48414e444c45440d');
INSERT INTO hlo.replies VALUES (3, '\x4d53487c5e7e5c267c4c41427c534f5554487c574152447c4e4f5254487c32303330303132333132303033302b303030307c7c41434b5e4130385e41434b7c545143325533593755315a5a53535630303030317c547c322e350d4d53417c41457c4641494c45447c6e6f20737563682070617469656e740d');
INSERT INTO hlo.replies VALUES (4, '\x4d53487c5e7e5c267c4c41427c534f5554487c574152447c4e4f5254487c32303330303132333132303033302b303030307c7c41434b5e4130385e41434b7c545143325533593755315a5a53535630303030327c547c322e350d4d53417c41527c544f4c447c74686520646174616261736520697320646f776e0d');
INSERT INTO hlo.replies VALUES (8, '\x4d53487c5e7e5c267c4c41427c534f5554487c574152447c4e4f5254487c32303330303132333132303033302b303030307c7c41434b5e4130385e41434b7c545143325533593755315a5a53535630303030377c547c322e350d4d53417c41457c524554524945447c6e6f20737563682070617469656e740d');
INSERT INTO hlo.replies VALUES (9, '\x4d53487c5e7e5c267c4c41427c534f5554487c574152447c4e4f5254487c32303330303132333132303033302b303030307c7c41434b5e4130385e41434b7c545143325533593755315a5a53535630303030387c547c322e350d4d53417c41417c524554524945440d');
INSERT INTO hlo.replies VALUES (10, '\x4d53487c5e7e5c267c4c41427c534f5554487c574152447c4e4f5254487c32303330303132333132303033302b303030307c7c41434b5e4130385e41434b7c545143325533593755315a5a53535630303030397c547c322e350d4d53417c41457c414741494e7c6e6f20737563682070617469656e740d');
INSERT INTO hlo.replies VALUES (11, '\x4248537c5e7e5c267c4c41427c534f5554487c574152447c4e4f5254487c32303330303132333132303033302b303030307c7c7c7c545143325533593755315a5a53535630303030437c42415443480d4d53487c5e7e5c267c4c41427c534f5554487c574152447c4e4f5254487c32303330303132333132303033302b303030307c7c41434b5e4130385e41434b7c545143325533593755315a5a53535630303030417c547c322e350d4d53417c41417c474f4f440d4d53487c5e7e5c267c4c41427c534f5554487c574152447c4e4f5254487c32303330303132333132303033302b303030307c7c41434b5e4130385e41434b7c545143325533593755315a5a53535630303030427c547c322e350d4d53417c41457c4241447c6e6f20737563682070617469656e740d4254537c320d');
INSERT INTO hlo.replies VALUES (12, '\x4d53487c5e7e5c267c4c41427c534f5554487c574152447c4e4f5254487c32303330303130313132303030307c7c41434b7c4b317c547c322e350d4d53417c41417c41434345505445447c0d');
INSERT INTO hlo.replies VALUES (14, '\x4d53487c5e7e5c267c4c41427c534f5554487c574152447c4e4f5254487c32303330303130313132303030307c7c41434b7c4b317c547c322e350d4d53417c41457c44454e4945447c6e6f7420746f6461790d');
INSERT INTO hlo.statistics VALUES ('2030-01-15', 'out', 'WARD', 'LAB', 'ADT^A08', 1, 0, 1, NULL, NULL, NULL, NULL, NULL);
INSERT INTO hlo.statistics VALUES ('2030-01-23 12', 'in', '', '', '', 1, 1, 0, NULL, NULL, NULL, NULL, NULL);
INSERT INTO hlo.statistics VALUES ('2030-01-23 12', 'in', 'LAB', 'WARD', 'ACK', 1, 0, 1, NULL, NULL, NULL, NULL, NULL);
INSERT INTO hlo.statistics VALUES ('2030-01-23 12', 'out', 'WARD', 'LAB', 'ADT^A08', 7, 6, 4, NULL, NULL, NULL, NULL, NULL);
INSERT INTO hlo.statistics VALUES ('2030-01-23 12', 'in', 'DESK', 'LAB', 'ADT^A08', 1, 0, 1, NULL, NULL, NULL, NULL, NULL);
INSERT INTO hlo.statistics VALUES ('2030-01-23 12', 'in', 'WARD', 'LAB', 'ADT^A08', 11, 7, 4, NULL, NULL, NULL, NULL, NULL);
INSERT INTO hlo.statistics VALUES ('2030-01-23 12', 'in', 'WARD', 'LAB', 'BATCH', 2, 1, 1, NULL, NULL, NULL, NULL, NULL);
INSERT INTO hlo.statistics VALUES ('total', 'listener', 'ADT', '', '', 1, 0, 0, 0, 0, 1895400060000, NULL, 1895400060000);
INSERT INTO hlo.stops VALUES ('in', 'CALLS');
INSERT INTO hlo.stops VALUES ('link', 'LAB');
INSERT INTO hlo.stops VALUES ('link', 'CLINIC');
INSERT INTO hlo.stops VALUES ('in', 'note');
INSERT INTO hlo.stops VALUES ('in', 'ADT');
SELECT pg_catalog.setval('hlo.message_ids', 33, true);
SELECT pg_catalog.setval('hlo.queue_ids', 10, true);
ALTER TABLE ONLY hlo.alerts
    ADD CONSTRAINT alerts_pkey PRIMARY KEY (code, subject);
ALTER TABLE ONLY hlo.contents
    ADD CONSTRAINT contents_pkey PRIMARY KEY (id);
ALTER TABLE ONLY hlo.counters
    ADD CONSTRAINT counters_pkey PRIMARY KEY (name);
ALTER TABLE ONLY hlo.entries
    ADD CONSTRAINT entries_pkey PRIMARY KEY (queue_id, "position");
ALTER TABLE ONLY hlo.feed_readings
    ADD CONSTRAINT feed_readings_pkey PRIMARY KEY (kind, name, starts_at);
ALTER TABLE ONLY hlo.folder_progress
    ADD CONSTRAINT folder_progress_pkey PRIMARY KEY (listener, file);
ALTER TABLE ONLY hlo.folders
    ADD CONSTRAINT folders_pkey PRIMARY KEY (listener);
ALTER TABLE ONLY hlo.hlo_commits
    ADD CONSTRAINT hlo_commits_pkey PRIMARY KEY (writer);
ALTER TABLE ONLY hlo.hlo_store
    ADD CONSTRAINT hlo_store_pkey PRIMARY KEY (version);
ALTER TABLE ONLY hlo.member_keys
    ADD CONSTRAINT member_keys_pkey PRIMARY KEY (control_id, sender, message_id, checksum);
ALTER TABLE ONLY hlo.members
    ADD CONSTRAINT members_pkey PRIMARY KEY (control_id, message_id);
ALTER TABLE ONLY hlo.messages
    ADD CONSTRAINT messages_pkey PRIMARY KEY (id);
ALTER TABLE ONLY hlo.nodes
    ADD CONSTRAINT nodes_pkey PRIMARY KEY (id);
ALTER TABLE ONLY hlo.outages
    ADD CONSTRAINT outages_pkey PRIMARY KEY (peer);
ALTER TABLE ONLY hlo.owed_files
    ADD CONSTRAINT owed_files_pkey PRIMARY KEY (folder, message_id);
ALTER TABLE ONLY hlo.queues
    ADD CONSTRAINT queues_kind_peer_name_key UNIQUE (kind, peer, name);
ALTER TABLE ONLY hlo.queues
    ADD CONSTRAINT queues_pkey PRIMARY KEY (id);
ALTER TABLE ONLY hlo.replies
    ADD CONSTRAINT replies_pkey PRIMARY KEY (id);
ALTER TABLE ONLY hlo.statistics
    ADD CONSTRAINT statistics_pkey PRIMARY KEY (period, direction, sender, receiver, type);
ALTER TABLE ONLY hlo.stops
    ADD CONSTRAINT stops_pkey PRIMARY KEY (kind, name);
ALTER TABLE ONLY hlo.subscribers
    ADD CONSTRAINT subscribers_pkey PRIMARY KEY (subscription_id, application, link, via);
ALTER TABLE ONLY hlo.subscription_keys
    ADD CONSTRAINT subscription_keys_pkey PRIMARY KEY (owner, lookup);
ALTER TABLE ONLY hlo.subscriptions
    ADD CONSTRAINT subscriptions_pkey PRIMARY KEY (id);
CREATE INDEX entries_by_message ON hlo.entries USING btree (message_id);
CREATE INDEX member_keys_by_message ON hlo.member_keys USING btree (((message_id + 0)));
CREATE INDEX members_by_message ON hlo.members USING btree (((message_id + 0)));
CREATE INDEX messages_awaiting ON hlo.messages USING btree (control_id, ((id + 0))) WHERE (awaiting = 1);
CREATE INDEX messages_by_control_id ON hlo.messages USING btree (control_id, sender, ((id + 0)));
CREATE INDEX messages_by_parent ON hlo.messages USING btree (parent_id) WHERE (parent_id IS NOT NULL);
CREATE INDEX messages_due ON hlo.messages USING btree (due_at) WHERE (due_at IS NOT NULL);
CREATE INDEX messages_repeated ON hlo.messages USING btree (control_id, sender, checksum, ((id + 0))) WHERE (repeated = 1);
CREATE INDEX messages_unresolved ON hlo.messages USING btree (direction) WHERE ((status = 'error'::text) AND (purge_at IS NULL));
CREATE TRIGGER fence BEFORE INSERT OR DELETE OR UPDATE ON hlo.counters FOR EACH STATEMENT WHEN ((COALESCE(current_setting('hlo.format'::text, true), ''::text) = ''::text)) EXECUTE FUNCTION hlo.hlo_fence();
CREATE TRIGGER fence BEFORE INSERT OR DELETE OR UPDATE ON hlo.entries FOR EACH STATEMENT WHEN ((COALESCE(current_setting('hlo.format'::text, true), ''::text) = ''::text)) EXECUTE FUNCTION hlo.hlo_fence();
CREATE TRIGGER fence BEFORE INSERT ON hlo.hlo_commits FOR EACH STATEMENT WHEN ((COALESCE(current_setting('hlo.format'::text, true), ''::text) <> ''::text)) EXECUTE FUNCTION hlo.hlo_fence();
CREATE TRIGGER fence BEFORE INSERT OR DELETE OR UPDATE ON hlo.messages FOR EACH STATEMENT WHEN ((COALESCE(current_setting('hlo.format'::text, true), ''::text) = ''::text)) EXECUTE FUNCTION hlo.hlo_fence();
CREATE TRIGGER fence BEFORE INSERT OR DELETE OR UPDATE ON hlo.outages FOR EACH STATEMENT WHEN ((COALESCE(current_setting('hlo.format'::text, true), ''::text) = ''::text)) EXECUTE FUNCTION hlo.hlo_fence();
CREATE TRIGGER fence BEFORE INSERT OR DELETE OR UPDATE ON hlo.queues FOR EACH STATEMENT WHEN ((COALESCE(current_setting('hlo.format'::text, true), ''::text) = ''::text)) EXECUTE FUNCTION hlo.hlo_fence();
CREATE TRIGGER fence BEFORE INSERT OR DELETE OR UPDATE ON hlo.statistics FOR EACH STATEMENT WHEN ((COALESCE(current_setting('hlo.format'::text, true), ''::text) = ''::text)) EXECUTE FUNCTION hlo.hlo_fence();
CREATE TRIGGER fence BEFORE INSERT OR DELETE OR UPDATE ON hlo.stops FOR EACH STATEMENT WHEN ((COALESCE(current_setting('hlo.format'::text, true), ''::text) = ''::text)) EXECUTE FUNCTION hlo.hlo_fence();
CREATE TRIGGER fence BEFORE INSERT OR DELETE OR UPDATE ON hlo.subscribers FOR EACH STATEMENT WHEN ((COALESCE(current_setting('hlo.format'::text, true), ''::text) = ''::text)) EXECUTE FUNCTION hlo.hlo_fence();
CREATE TRIGGER fence BEFORE INSERT OR DELETE OR UPDATE ON hlo.subscription_keys FOR EACH STATEMENT WHEN ((COALESCE(current_setting('hlo.format'::text, true), ''::text) = ''::text)) EXECUTE FUNCTION hlo.hlo_fence();
CREATE TRIGGER fence BEFORE INSERT OR DELETE OR UPDATE ON hlo.subscriptions FOR EACH STATEMENT WHEN ((COALESCE(current_setting('hlo.format'::text, true), ''::text) = ''::text)) EXECUTE FUNCTION hlo.hlo_fence();
