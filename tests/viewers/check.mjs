// Opens MCAP files as Foxglove and Lichtblick do, with their own readers and parsers, and checks what a user would see.
//
//   node check.mjs BUNDLE.js FILE.mcap...
//
// BUNDLE.js is the part of @foxglove/studio-base that holds its parser of JSON Schema, which has no package of its own.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { basename } from "node:path";

import rosmsg from "@lichtblick/rosmsg";
import serialization from "@lichtblick/rosmsg2-serialization";
import { McapIndexedReader } from "@mcap/core";
import base64 from "@protobufjs/base64";
import { decompress } from "fzstd";

const NUMBERS = "ethogram/numbers/";
const [bundle, ...paths] = process.argv.slice(2);
const [parserSource] = readFileSync(bundle, "utf8").match(/^function parseJsonSchema[^]*?^}/m);
const parseJsonSchema = new Function("base64", `return ${parserSource}`)(base64);
const text = (bytes) => new TextDecoder().decode(bytes);

function parseChannel(channel, schema) {
  if (channel.messageEncoding === "cdr") {
    const reader = new serialization.MessageReader(rosmsg.parse(text(schema.data), { ros2: true }));
    return { datatypes: [], decode: (data) => reader.readMessage(data) };
  }
  const { datatypes, postprocessValue } = parseJsonSchema(JSON.parse(text(schema.data)), schema.name);
  return { datatypes, decode: (data) => postprocessValue(JSON.parse(text(data))) };
}

// Each number in a value, with its path, and whether the viewer's types offer that path for a plot.
function* numbers(value, field, datatypes, path) {
  if (typeof value === "number" || typeof value === "boolean") {
    const isOffered = field !== undefined && !field.isArray && !field.isComplex && field.type !== "string";
    yield { name: path.join("."), value: Number(value), isOffered };
  } else if (Array.isArray(value)) {
    const item = field?.isArray ? { ...field, isArray: false } : undefined;
    for (const [at, part] of value.entries()) yield* numbers(part, item, datatypes, [...path, at]);
  } else if (value !== null && typeof value === "object" && !(value instanceof Uint8Array)) {
    const fields = field?.isComplex && !field.isArray ? datatypes.get(field.type).definitions : [];
    for (const [name, part] of Object.entries(value)) {
      yield* numbers(part, fields.find((it) => it.name === name), datatypes, [...path, name]);
    }
  }
}

async function check(path) {
  const bytes = readFileSync(path);
  const readable = {
    size: async () => BigInt(bytes.length),
    read: async (at, size) => new Uint8Array(bytes.subarray(Number(at), Number(at + size))),
  };
  const reader = await McapIndexedReader.Initialize({ readable, decompressHandlers: { zstd: (data) => decompress(data) } });
  // A viewer keeps the types of all channels in one table, by name.
  const [channels, datatypes] = [new Map(), new Map()];
  for (const channel of reader.channelsById.values()) {
    const schema = reader.schemasById.get(channel.schemaId);
    const parsed = parseChannel(channel, schema);
    channels.set(channel.id, { ...channel, ...parsed, type: schema.name });
    for (const [name, datatype] of parsed.datatypes) datatypes.set(name, datatype);
  }
  const [elsewhere, unoffered] = [new Map(), []];
  let [first, last, offered, messages] = [undefined, undefined, 0, 0];
  for await (const { channelId, logTime, sequence, data } of reader.readMessages()) {
    const { topic, type, decode, messageEncoding } = channels.get(channelId);
    const value = decode(data);
    [first, last, messages] = [first ?? logTime, logTime, messages + 1];
    const key = (name) => `${topic.replace(NUMBERS, "")} #${sequence} at ${logTime}: ${name}`;
    for (const { name, value: one, values } of topic.startsWith(NUMBERS) ? value.numbers : []) {
      elsewhere.set(key(name), one);
      values?.forEach((item, at) => elsewhere.set(key(`${name}.${at}`), item));
    }
    const root = typeof value === "object" && !Array.isArray(value) ? [] : ["value"];
    for (const number of messageEncoding === "json" ? numbers(value, { type, isComplex: true }, datatypes, root) : []) {
      if (number.isOffered) offered += 1;
      else unoffered.push([key(number.name), number.value]);
    }
  }
  assert(messages > 0, "it has no messages");
  const { chunkIndexes, statistics } = reader;
  const start = chunkIndexes.map((it) => it.messageStartTime).reduce((a, b) => (a < b ? a : b));
  const end = chunkIndexes.map((it) => it.messageEndTime).reduce((a, b) => (a > b ? a : b));
  assert.deepEqual([start, end], [first, last], "the timeline is not that of the messages");
  assert.deepEqual([statistics.messageStartTime, statistics.messageEndTime], [first, last]);
  for (const [name, value] of unoffered) assert(elsewhere.get(name) === value, `${name} cannot be plotted`);
  const plotted = offered > 0 ? `; ${offered} numbers are declared, and ${unoffered.length} are listed by name` : "";
  console.log(`${basename(path)}: ${messages} messages on ${channels.size} channels are decoded${plotted}`);
}

for (const path of paths) {
  await check(path).catch((error) => {
    console.error(`${path}: ${error.message}`);
    process.exitCode = 1;
  });
}
