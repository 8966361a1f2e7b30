import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import stripJsonComments from 'strip-json-comments';
import { DataError, errorCode, messageOf } from './errors.js';
import { parseJson } from './json.js';
import { decodeText } from './text.js';

export const YAML_FILE = /\.ya?ml$/i;
export const CWL_FILE = /\.cwl$/i;

/** Reads what people write by hand: YAML by its file's name, or else JSON with comments and trailing commas. */
export function parseConfig(text: string, file = ''): unknown {
  return YAML_FILE.test(file) ? parseYaml(text) : parseJson(stripJsonComments(text, { trailingCommas: true }));
}

/** Reads a file of the operator's. Whatever is wrong with it, `interpret` included, is thrown under its name. */
export function readConfigFile<T>(file: string, interpret: (value: unknown) => T): T {
  try {
    return interpret(parseConfig(decodeText(readFileSync(file)), file));
  } catch (error) {
    throw new Error(`${file}: ${errorCode(error) ? `it cannot be read (${errorCode(error)})` : messageOf(error)}`);
  }
}

/** Few commands read YAML, so the others are spared its loading. */
export function yamlLibrary(): typeof import('yaml') {
  return createRequire(import.meta.url)('yaml');
}

function parseYaml(text: string): unknown {
  const { LineCounter, parseDocument, visit } = yamlLibrary();
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false, logLevel: 'silent' });
  const [mistake] = [...document.errors, ...document.warnings];
  if (mistake?.code === 'RESOURCE_EXHAUSTION')
    throw new DataError(`line ${lineCounter.linePos(mistake.pos[0]).line}: it is nested too deeply`);
  if (mistake)
    throw new DataError(`it is not YAML: line ${lineCounter.linePos(mistake.pos[0]).line}: ${mistake.message}`);
  if (!document.contents) throw new DataError('it is empty, where YAML was expected');
  const anchors = new Map<string, unknown>();
  visit(document, {
    Collection(_, node) {
      if (node.anchor) anchors.set(node.anchor, node);
    },
    Alias(_, { source, range }, outer) {
      if (!outer.some((node) => node === anchors.get(source))) return;
      const { line } = lineCounter.linePos(range?.[0] ?? 0);
      throw new DataError(`line ${line}: the alias *${source} stands inside its own anchor`);
    },
    // A version 1.10 or a code 007 must keep its digits. Every key that takes a number also takes its text.
    Scalar(_, node) {
      if (node.anchor) anchors.delete(node.anchor);
      if (typeof node.value === 'number' && String(node.value) !== node.source) node.value = node.source;
    },
  });
  try {
    return document.toJS();
  } catch (error) {
    throw new DataError(`its aliases cannot be resolved: ${messageOf(error)}`);
  }
}
