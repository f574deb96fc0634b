// The code of the report's filter, as text. A report has no server to ask, so it carries the codec, and its conditions
// mean just what those of `hlo filter` do.
import boundedMap from "../../core/base/bounded_map.ts" with { type: "text" };
import errors from "../../core/base/errors.ts" with { type: "text" };
import orUndefined from "../../core/base/or_undefined.ts" with { type: "text" };
import boundaries from "../../core/codec/boundaries.ts" with { type: "text" };
import charset from "../../core/codec/charsets/charset.ts" with { type: "text" };
import charsetTables from "../../core/codec/charsets/charset_tables.ts" with { type: "text" };
import decode from "../../core/codec/charsets/decode.ts" with { type: "text" };
import decoders from "../../core/codec/charsets/decoders.ts" with { type: "text" };
import iso2022 from "../../core/codec/charsets/iso_2022.ts" with { type: "text" };
import keptBytes from "../../core/codec/charsets/kept_bytes.ts" with { type: "text" };
import comparison from "../../core/codec/comparison.ts" with { type: "text" };
import condition from "../../core/codec/condition.ts" with { type: "text" };
import convertDelimiters from "../../core/codec/convert_delimiters.ts" with { type: "text" };
import dataTypes from "../../core/codec/data_types.ts" with { type: "text" };
import dateTime from "../../core/codec/date_time.ts" with { type: "text" };
import delimiters from "../../core/codec/delimiters.ts" with { type: "text" };
import escapes from "../../core/codec/escape.ts" with { type: "text" };
import formWarnings from "../../core/codec/form_warnings.ts" with { type: "text" };
import header from "../../core/codec/header.ts" with { type: "text" };
import lookalikes from "../../core/codec/lookalikes.ts" with { type: "text" };
import message from "../../core/codec/message.ts" with { type: "text" };
import parts from "../../core/codec/parts.ts" with { type: "text" };
import path from "../../core/codec/path.ts" with { type: "text" };
import segment from "../../core/codec/segment.ts" with { type: "text" };
import segmentList from "../../core/codec/segment_list.ts" with { type: "text" };
import textMessage from "../../core/codec/text_message.ts" with { type: "text" };
import textSegment from "../../core/codec/text_segment.ts" with { type: "text" };
import conditionWarnings from "../../core/tools/condition_warnings.ts" with { type: "text" };
import query from "../../core/tools/query.ts" with { type: "text" };
import searchText from "../../core/tools/search_text.ts" with { type: "text" };
import rowSearch from "./row_search.ts" with { type: "text" };

export const FILTER_MODULES: Record<string, string> = {
  "core/base/bounded_map.ts": boundedMap,
  "core/base/errors.ts": errors,
  "core/base/or_undefined.ts": orUndefined,
  "core/codec/boundaries.ts": boundaries,
  "core/codec/charsets/charset.ts": charset,
  "core/codec/charsets/charset_tables.ts": charsetTables,
  "core/codec/charsets/decode.ts": decode,
  "core/codec/charsets/decoders.ts": decoders,
  "core/codec/charsets/iso_2022.ts": iso2022,
  "core/codec/charsets/kept_bytes.ts": keptBytes,
  "core/codec/comparison.ts": comparison,
  "core/codec/condition.ts": condition,
  "core/codec/convert_delimiters.ts": convertDelimiters,
  "core/codec/data_types.ts": dataTypes,
  "core/codec/date_time.ts": dateTime,
  "core/codec/delimiters.ts": delimiters,
  "core/codec/escape.ts": escapes,
  "core/codec/form_warnings.ts": formWarnings,
  "core/codec/header.ts": header,
  "core/codec/lookalikes.ts": lookalikes,
  "core/codec/message.ts": message,
  "core/codec/parts.ts": parts,
  "core/codec/path.ts": path,
  "core/codec/segment.ts": segment,
  "core/codec/segment_list.ts": segmentList,
  "core/codec/text_message.ts": textMessage,
  "core/codec/text_segment.ts": textSegment,
  "core/tools/condition_warnings.ts": conditionWarnings,
  "core/tools/query.ts": query,
  "core/tools/search_text.ts": searchText,
  "trace/web/row_search.ts": rowSearch,
};
