import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseXml } from 'libxmljs2';
import { afterAll, afterEach } from 'vitest';
import { noSharedData, sharedPath } from './shared-data.js';

const SCHEMAS = [
  [/www\.opengis\.net\/(wps\/1\.0\.0|ows\/1\.1)$/, 'wps/1.0.0/wpsAll.xsd'],
  [/www\.opengis\.net\/(wps|ows)\/2\.0$/, 'wps/2.0/wps.xsd'],
];

/** Looks things up by local names: `all('Output/Data')` finds every Data in an Output, `@id` an attribute. */
export class Xml {
  constructor(text) {
    this.document = parseXml(text, { huge: true });
    this.root = this.document.root().name();
  }

  nodes(path) {
    const steps = path.split('/').map((step) => step.replace(/^(@?)(\w+)/, "$1*[local-name()='$2']"));
    return this.document.find(`//${steps.join('/')}`);
  }

  all(path) {
    return this.nodes(path).map((node) => (node.type() === 'attribute' ? node.value() : node.text()));
  }

  one(path) {
    return this.all(path)[0];
  }
}

/** Throws unless Debian's xmllint finds each text valid against the schema, a path under the official ones. */
export function assertValid(texts, schema) {
  const all = [texts].flat();
  const cwd = mkdtempSync(join(tmpdir(), 'dockwps-xml-'));
  try {
    const names = all.map((_, index) => `${index}.xml`);
    for (const [index, name] of names.entries()) writeFileSync(join(cwd, name), all[index]);
    const env = { ...process.env, XML_CATALOG_FILES: sharedPath('schemas/catalog.xml') };
    const args = ['--nonet', '--noout', '--huge', '--schema', sharedPath('schemas', schema), ...names];
    const { status, stderr, error } = spawnSync('xmllint', args, { cwd, env, encoding: 'utf8' });
    if (status === 0) return;
    const culprit = all[/^(\d+)\.xml fails/m.exec(stderr)?.[1] ?? 0];
    throw new Error(`${error ?? stderr.replace(/^.* validates\n/gm, '')}\n${culprit.slice(0, 3000)}`);
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

/** The responses that are yet to be validated, by schema. Compiling a schema takes far longer than using it. */
const unchecked = new Map();

export function validateResponses() {
  const batches = [...unchecked];
  unchecked.clear();
  for (const [schema, texts] of batches) assertValid([...texts], `schemas.opengis.net/${schema}`);
}
afterEach(validateResponses);
afterAll(validateResponses);

/** Parses a response. One of WPS fails its test at the end, unless it is valid against the official XSDs that are at hand. */
export function readResponse(text) {
  const xml = new Xml(text);
  const namespace = xml.document.root().namespace()?.href() ?? '';
  const schema = SCHEMAS.find(([pattern]) => pattern.test(namespace))?.[1];
  if (schema && !noSharedData) unchecked.set(schema, (unchecked.get(schema) ?? new Set()).add(text));
  return xml;
}
