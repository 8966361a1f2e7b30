import { spawnSync } from 'node:child_process';
import { parseXml } from 'libxmljs2';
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

/** Throws unless Debian's xmllint finds the text valid against the schema, a path under the official ones. */
export function assertValid(text, schema) {
  const env = { ...process.env, XML_CATALOG_FILES: sharedPath('schemas/catalog.xml') };
  const args = ['--nonet', '--noout', '--huge', '--schema', sharedPath('schemas', schema), '-'];
  const { status, stderr, error } = spawnSync('xmllint', args, { input: text, env });
  if (status !== 0) throw new Error(`${error ?? stderr}\n${text.slice(0, 3000)}`);
}

/** Parses a response. One of WPS must be valid against the official XSDs, where those are at hand. */
export function readResponse(text) {
  const xml = new Xml(text);
  const namespace = xml.document.root().namespace()?.href() ?? '';
  const schema = SCHEMAS.find(([pattern]) => pattern.test(namespace))?.[1];
  if (schema && !noSharedData) assertValid(text, `schemas.opengis.net/${schema}`);
  return xml;
}
