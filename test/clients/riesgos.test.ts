import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { runInThisContext } from 'node:vm';
import { beforeAll, describe, expect, test } from 'vitest';
import { SAMPLES } from '../support/sample-processes.js';
import { call, startServer } from '../support/server.js';

const require = createRequire(import.meta.url);
const { defer } = require('rxjs');

/** The bundle also holds a WMS client, whose map library we can do without. */
function loadClientLibrary() {
  const source = readFileSync(require.resolve('@dlr-eoc/utils-ogc'), 'utf8');
  const exports = {};
  runInThisContext(`(function (exports, module, require) {${source}\n})`)(exports, { exports }, (name) =>
    name === 'ol/format' ? {} : require(name),
  );
  return exports;
}

/** What the client expects of Angular's HttpClient. */
const http = {
  get: (url) => defer(async () => (await call(url)).text),
  post: (url, body, { headers }) => defer(async () => (await call(url, { method: 'POST', body, headers })).text),
};

const input = (id, type, value, more = {}) => ({ description: { id, type, reference: false, ...more }, value });
const output = (id, type, format, reference = false) => ({ id, title: id, type, format, reference });

describe.each(['1.0.0', '2.0.0'])('the RIESGOS client, in WPS %s', (version) => {
  let [client, url] = [];
  beforeAll(async () => {
    url = `${(await startServer(SAMPLES)).url}/wps/WebProcessingService`;
    client = new (loadClientLibrary().WpsClient)(version, http);
  });
  const values = async (results) => (await results.toPromise()).map(({ value }) => [value].flat()[0]);
  const id = (title) => `org.n52.gfz.riesgos.algorithm.impl.${title}`;

  test('lists and describes', async () => {
    expect(await client.getCapabilities(url).toPromise()).toContainEqual({ id: 'report' });
    // In 2.0 the client throws on any literal input: it takes the list of domains for a single one.
    const [title, types] =
      version === '1.0.0' ? ['report', 'literal,complex,literal,complex,complex,complex'] : ['json', 'complex,complex'];
    const { inputs, outputs } = await client.describeProcess(url, id(title)).toPromise();
    expect([...inputs, ...outputs].map(({ description }) => description.type).join()).toBe(types);
  });

  test('executes synchronously, with a box', async () => {
    const area = input('area', 'bbox', { crs: 'EPSG:4326', lllon: -72, lllat: -33, urlon: -70, urlat: -32 });
    const results = client.execute(
      url,
      id('typed'),
      [area, input('count', 'literal', 2)],
      [output('out', 'literal', 'string')],
    );
    expect(await values(results)).toEqual(['[-72][-70][-33][-32][2][--depth][1.5]']);
  });

  test('executes asynchronously, and feeds a result back in', async () => {
    const json = { format: 'application/json' };
    const inputs = [input('n', 'literal', 21), input('doc', 'complex', { a: 'x<y & ]]>' }, json)];
    const outputs = [
      output('copy', 'complex', json.format),
      output('r', 'complex', 'text/xml'),
      output('copy', 'complex', json.format, true),
    ];
    const [copy, xml, href] = await values(client.executeAsync(url, id('report'), inputs, outputs, 50));
    expect([copy, xml]).toEqual([{ a: 'x<y & ]]>' }, expect.stringMatching(/^<r.*>21<\/r>$/)]);
    const again = client.execute(
      url,
      id('json'),
      [input('in', 'complex', href, { ...json, reference: true })],
      [output('out', 'complex', json.format)],
    );
    expect(await values(again)).toEqual([copy]);
  });

  test('learns of a failure', async () => {
    const results = client.executeAsync(
      url,
      id('failing'),
      [input('n', 'literal', 1)],
      [output('out', 'literal', 'string')],
      50,
    );
    await expect(results.toPromise()).rejects.toThrow(/Error during execution|it &lt;broke/);
  });
});
