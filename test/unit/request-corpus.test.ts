import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Scratch } from '../../src/blob/scratch.js';
import { readSettings } from '../../src/cli/settings.js';
import { Query } from '../../src/protocols/query.js';
import { RequestParser } from '../../src/protocols/wps/parse.js';
import { wps1 } from '../../src/protocols/wps1/dialect.js';
import { wps2 } from '../../src/protocols/wps2/dialect.js';
import { temporaryFolder } from '../support/files.js';
import { noSharedData, sharedPath, sharedText } from '../support/shared-data.js';
import { Xml } from '../support/xml.js';

const files = noSharedData ? [] : readdirSync(sharedPath('requests'), { recursive: true }).map(String).sort();
const parserFor = (query = '') => new RequestParser([wps1, wps2], new Query(`?${query}`));

const REFUSED_FILES = {
  'pywps/wps_describeprocess_request.xml': {
    code: 'invalidParameter',
    message: expect.stringMatching(/unbound namespace prefix/),
  },
  'pywps/wps_getcapabilities_request.xml': { code: 'invalidParameter', locator: 'language' },
};

const squeeze = (text) => text.replace(/\s+/g, ' ').trim();
const named = (node, name) => node.find(`*[local-name()='${name}']`);
const attribute = (node, name) => node.get(`@*[local-name()='${name}']`)?.value();
const idOf = (node) => attribute(node, 'id') ?? named(node, 'Identifier')[0].text();

/** What libxml2 finds in the document, to set against what our parser made of it. */
function expectedExecute(xml) {
  const inputs = xml.nodes('Input').map((node) => {
    const [reference] = named(node, 'Reference');
    const content = reference ? named(reference, 'Body')[0] : named(node, 'Data')[0];
    const text =
      content &&
      squeeze(
        content
          .find(".//*[contains(local-name(), 'LowerCorner') or contains(local-name(), 'UpperCorner')]")
          .map((corner) => corner.text())
          .join(' ') || content.text(),
      );
    return { id: idOf(node), href: reference && attribute(reference, 'href'), text };
  });
  const outputs = [...xml.nodes('Output'), ...xml.nodes('RawDataOutput')].map((node) => ({
    id: idOf(node),
    mimeType: attribute(node, 'mimeType'),
    byReference: attribute(node, 'asReference') === 'true' || attribute(node, 'transmission') === 'reference',
  }));
  return {
    processId: xml.one('Identifier'),
    inputs,
    outputs,
    mode: xml.one('Execute/@mode') ?? (xml.one('@storeExecuteResponse') === 'true' ? 'async' : 'sync'),
    raw: xml.one('Execute/@response') === 'raw' || xml.nodes('RawDataOutput').length > 0,
    lineage: xml.one('@lineage') === 'true',
  };
}

async function textOf(value) {
  if (value.kind === 'bbox') return [...value.lower, ...value.upper].join(' ');
  const inline = value.kind === 'reference' ? value.body : value;
  const text = inline && String(await inline.blob.bytes());
  return inline && squeeze(inline.form === 'markup' ? new Xml(text).document.root().text() : text);
}

async function summary({ request, presentation, mode }) {
  return {
    processId: request.processId,
    inputs: await Promise.all(
      request.inputs.map(async ({ id, value }) => ({ id, href: value.href, text: await textOf(value) })),
    ),
    outputs: request.outputs.map(({ id, mimeType, byReference }) => ({ id, mimeType, byReference: !!byReference })),
    mode,
    raw: presentation.raw,
    lineage: presentation.lineage,
  };
}

describe.skipIf(noSharedData)('requests of real clients', () => {
  test('are there', () => expect(files.filter((name) => name.endsWith('.xml')).length).toBeGreaterThan(50));

  test.each(files.filter((name) => name.endsWith('.xml')))('%s', async (name) => {
    const parser = parserFor();
    const parsing = parser.fromBody(
      [readFileSync(sharedPath('requests', name))],
      undefined,
      new Scratch(temporaryFolder()),
      readSettings({}, {}),
    );
    if (REFUSED_FILES[name]) return expect(parsing).rejects.toMatchObject(REFUSED_FILES[name]);

    const operation = await parsing;
    const xml = new Xml(sharedText('requests', name));
    expect([operation.name, parser.dialect.namespace]).toEqual([xml.root, xml.document.root().namespace().href()]);
    if (operation.name === 'Execute') expect(await summary(operation)).toEqual(expectedExecute(xml));
    else if (operation.name === 'DescribeProcess') expect(operation.identifiers).toEqual(xml.all('Identifier'));
    else expect(operation.jobId).toBe(xml.one('JobID'));
  });

  const queries = files
    .filter((name) => name.endsWith('kvp.txt'))
    .flatMap((name) => sharedText('requests', name).trim().split('\n'));
  const REFUSED_QUERIES = [
    [/acceptversions=(3\.0\.0|0\.0\.1|2001)/i, { code: 'versionNotSupported' }],
    [/language=fr/, { code: 'invalidParameter', locator: 'language' }],
    [/DescribeProcess(?!.*identifier=.)/i, { code: 'missingParameter', locator: 'identifier' }],
  ];

  test.each(queries)('%s', async (query) => {
    const refusal = REFUSED_QUERIES.find(([pattern]) => pattern.test(query))?.[1];
    if (refusal) return expect(async () => parserFor(query).fromQuery()).rejects.toMatchObject(refusal);

    const parser = parserFor(query);
    const operation = parser.fromQuery();
    const keys = new Map([...new URLSearchParams(query)].map(([key, value]) => [key.toLowerCase(), value]));
    expect(operation.name.toLowerCase()).toBe(keys.get('request').toLowerCase());
    expect(parser.dialect.version).toBe(keys.get('acceptversions') || '1.0.0');
    if (operation.name === 'DescribeProcess') expect(operation.identifiers).toEqual([keys.get('identifier')]);
    if (operation.name !== 'Execute') return;

    const items = (key) => (keys.get(key) ?? '').split(';').filter(Boolean);
    expect(await summary(operation)).toMatchObject({
      processId: keys.get('identifier'),
      inputs: items('datainputs').map((item) => {
        const [, id, href, text] = /^(\w+)=(?:Reference@xlink:href=(.*)|([^@]*))/.exec(item);
        return { id, href, text };
      }),
      outputs: [...items('rawdataoutput'), ...items('responsedocument')].map((item) => ({
        id: item.split('@')[0],
        mimeType: /@mimetype=([^@]*)/i.exec(item)?.[1],
        byReference: item.includes('@asReference=true'),
      })),
      raw: keys.has('rawdataoutput'),
    });
  });
});
