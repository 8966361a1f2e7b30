// How the CWL conformance suite compares an output object with the expected one.
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** Integers keep all their digits, as they do in the suite's own runner. */
export const parseExactly = (text) =>
  JSON.parse(
    text.replace(/"(?:[^"\\]|\\.)*"|(?<![\d.eE+-])(-?\d{16,})(?![\d.eE])/g, (all, long) => (long ? `"#${long}"` : all)),
  );

const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
const show = (value) => JSON.stringify(value)?.slice(0, 300);

/** What is wrong, or nothing. */
export function difference(expected, actual, at = 'output') {
  const wrong = `${at}: expected ${show(expected)}, found ${show(actual)}`;
  if (expected === 'Any') return undefined;
  if (Array.isArray(expected)) {
    if (!Array.isArray(actual) || actual.length !== expected.length) return wrong;
    return expected.map((item, index) => difference(item, actual[index], `${at}[${index}]`)).find(Boolean);
  }
  if (!isObject(expected)) return (expected ?? null) === (actual ?? null) ? undefined : wrong;
  if (!isObject(actual)) return wrong;
  if (expected.class === 'File' || expected.class === 'Directory') return fileDifference(expected, actual, at);
  const keys = new Set([...Object.keys(expected), ...Object.keys(actual)]);
  return [...keys].map((key) => difference(expected[key], actual[key], `${at}.${key}`)).find(Boolean);
}

function fileDifference({ location, path: expectedPath, listing, contents, ...others }, actual, at) {
  if (actual.class !== others.class) return `${at}: expected a ${others.class}, found ${show(actual)}`;
  const path = actual.path ?? fileURLToPath(actual.location);
  const name = expectedPath ?? location ?? 'Any';
  if (name !== 'Any' && !path.endsWith(`/${name}`)) return `${at}: expected the name ${name}, found ${path}`;
  const info = statSync(path, { throwIfNoEntry: false });
  if (info?.isDirectory() !== (others.class === 'Directory')) return `${at}: ${path} is no ${others.class}`;
  if (others.class === 'File') {
    const bytes = readFileSync(path);
    const onDisk = { size: bytes.length, checksum: `sha1$${createHash('sha1').update(bytes).digest('hex')}` };
    const stated = difference(onDisk, { size: actual.size, checksum: actual.checksum }, `${at} on disk`);
    if (stated) return stated;
    if (contents !== undefined && contents !== String(bytes)) return `${at}: its contents are ${show(String(bytes))}`;
  } else {
    if (!actual.listing) return `${at}: it has no listing`;
    const missing = (listing ?? []).find((one) => actual.listing.every((other) => difference(one, other)));
    if (missing)
      return `${at}: ${show(missing)} is not in its listing ${show(actual.listing.map(({ basename }) => basename))}`;
  }
  return Object.entries(others)
    .map(([key, value]) => difference(value, actual[key], `${at}.${key}`))
    .find(Boolean);
}
