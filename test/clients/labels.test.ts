import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { packagePath } from '../../src/common/package-root.js';
import { api } from '../support/ogcapi.js';
import { call, startServer, type TestServer } from '../support/server.js';
import { Xml } from '../support/xml.js';

const PROCESS = 'Draw contour lines';
const INPUTS = ['Elevation model', 'Height interval', 'Base height'];
const OUTPUTS = ['Contour lines'];

let server: TestServer;
beforeAll(async () => {
  server = await startServer([], { shipped: true, env: { DOCKWPS_BUILTINS: 'true' } });
});

const titlesOf = (parameters: object): string[] => Object.values(parameters).map(({ title }) => title);

test('every shipped definition has labels throughout', () => {
  const names = readdirSync(packagePath('process-configs')).filter((name) => name.endsWith('.json'));
  expect(names).toContain('contours.json');
  for (const name of names) {
    const definition = JSON.parse(readFileSync(packagePath('process-configs', name), 'utf8'));
    // A workflow takes its labels from its steps, so the next test looks at its description.
    if (definition.steps) continue;
    for (const { title, label } of [definition, ...definition.input, ...definition.output])
      expect(label, `${name}: ${title}`).toMatch(/^[A-Z]/);
  }
});

test.each([
  'terrain',
  'compare',
  'consensus',
  ...['QuakeML', 'Shakemap', 'Nrml'].map((name) => `${name}TransformationProcess`),
])('%s has labels throughout', async (id) => {
  const { json } = await api(server, `/processes/${id}`);
  for (const [name, { title }] of [[id, json], ...Object.entries(json.inputs), ...Object.entries(json.outputs)])
    expect(title).not.toBe(name);
});

test.each([
  ['1.0.0', 'Process', 'ProcessDescription'],
  ['2.0.0', 'ProcessSummary', 'Process'],
])('WPS %s has labels as titles, beside the identifiers', async (version, summary, description) => {
  const offered = (await server.get(`service=WPS&request=GetCapabilities&acceptVersions=${version}`)).xml;
  expect(offered.all(`${summary}/Title`)[offered.all(`${summary}/Identifier`).indexOf('contours')]).toBe(PROCESS);
  const { xml } = await server.get(`service=WPS&version=${version}&request=DescribeProcess&identifier=contours`);
  expect(xml.one(`${description}/Title`)).toBe(PROCESS);
  expect([xml.all('Input/Title'), xml.all('Output/Title')]).toEqual([INPUTS, OUTPUTS]);
  expect(xml.all('Input/Identifier')).toEqual(['elevation', 'interval', 'base']);
});

test('a result of WPS 1.0.0 has labels', async () => {
  const { xml } = await server.get('service=WPS&version=1.0.0&request=Execute&identifier=echo&DataInputs=text=a');
  expect([xml.one('Process/Title'), ...xml.all('ProcessOutputs/Output/Title')]).toEqual(['Echo', 'Returned text']);
});

test('the OGC API has labels as titles', async () => {
  const { processes } = (await api(server, '/processes')).json;
  expect(processes.find(({ id }) => id === 'contours').title).toBe(PROCESS);
  const { title, inputs, outputs } = (await api(server, '/processes/contours')).json;
  expect([title, titlesOf(inputs), titlesOf(outputs)]).toEqual([PROCESS, INPUTS, OUTPUTS]);
});

test('the WSDL has labels in its documentation', async () => {
  const { text } = await call(`${server.url}/soap/contours?wsdl`);
  const firstLines = new Xml(text).all('documentation').map((about) => about.split('\n')[0]);
  for (const label of [PROCESS, ...INPUTS, ...OUTPUTS])
    expect(firstLines).toContainEqual(expect.stringContaining(label));
});

test('a running server notices a changed label', async () => {
  const echo = { ...JSON.parse(readFileSync(packagePath('process-configs/echo.json'), 'utf8')), title: 'own' };
  const own = await startServer([echo]);
  const title = async (): Promise<string> => (await api(own, '/processes/own')).json.title;
  expect(await title()).toBe('Echo');
  writeFileSync(join(own.folder, 'own.json'), JSON.stringify({ ...echo, label: 'Say it again' }));
  await expect.poll(title).toBe('Say it again');
});
