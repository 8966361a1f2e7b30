import { createHash } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { stepsOf } from '../support/chains.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { PASSWORD, SECRET, tracedJob } from '../support/prov.js';

const EXCEPTION = 'https://www.opengis.net/def/exceptions/ogcapi-processes-5/1.0/';
const sha256 = (text) => createHash('sha256').update(text).digest('hex');

let [server, far, origin, status, prov] = [];
beforeAll(async () => {
  ({ server, far, origin, status, prov } = await tracedJob());
});

test("a job's status links to its inputs, image and outputs", async () => {
  const id = await startJob(server, 'add', { inputs: { a: 5 } });
  const { links } = await endOf(server, id);
  const { json, headers } = await api(server, links.find(({ rel }) => rel === 'https://www.w3.org/ns/prov').href);
  expect(headers.get('content-type')).toBe('application/provenance+json');
  expect(json.entity[`job:${id}`]['prov:location'].$).toBe(`${server.url}/ogcapi/jobs/${id}`);
  expect(json.activity[`run:${id}`]['dockwps:imageId']).toMatch(/^sha256:/);
  expect(Object.values(json.used).map((use) => [use['prov:role'].$, json.entity[use['prov:entity']]])).toMatchObject([
    ['role:a', { 'prov:value': '5', 'dockwps:sha256': sha256('5') }],
    ['role:b', { 'dockwps:sha256': sha256('1') }],
  ]);
  expect((await api(server, json.entity[`data:${id}/out/out`]['prov:location'].$)).text).toBe('6');
});

test('an edge is one entity that a step generates and another uses, also in a workflow within and for a remote step', () => {
  const { activity, used, wasGeneratedBy, agent } = prov.json;
  const labelOf = (relation) => activity[relation['prov:activity']]['prov:label'];
  const edges = Object.values(used).flatMap((use) =>
    Object.values(wasGeneratedBy)
      .filter((made) => made['prov:entity'] === use['prov:entity'])
      .map((made) => [labelOf(made), labelOf(use), use['dockwps:sha256']]),
  );
  expect(edges).toEqual([
    ['add', 'add-2', sha256('2')],
    ['twice', 'add', undefined],
    ['add', 'signed', sha256('4')],
    ['signed', 'join', undefined],
  ]);
  expect(Object.values(agent).map((each) => each['prov:location'].$)).toEqual([`${server.url}/ogcapi`, far.url]);
});

test("a remote step's own document names the other server's process", async () => {
  const { jobID } = (await stepsOf(server, status.jobID)).steps.find(({ id }) => id === 'add');
  const { entity } = (await api(server, `/jobs/${jobID}/prov`)).json;
  expect(entity[`plan:${jobID}`]['prov:location'].$).toBe(`${far.url}/ogcapi/processes/add`);
});

test('it has nothing of a secret or a password', () => {
  expect(prov.text).toContain(`http://${origin.host}/text`);
  for (const hidden of [SECRET, sha256(SECRET), PASSWORD]) expect(prov.text).not.toContain(hidden);
});

test('a job that has not succeeded has none, and there is no other format', async () => {
  const failed = await startJob(server, 'fail');
  await endOf(server, failed);
  expect((await api(server, `/jobs/${failed}/prov`)).json).toMatchObject({
    status: 404,
    type: `${EXCEPTION}prov-missing`,
  });
  for (const [query, headers] of [
    ['', { accept: 'text/turtle' }],
    ['?f=xml', {}],
  ])
    expect((await api(server, `/jobs/${status.jobID}/prov${query}`, { headers })).json).toMatchObject({
      status: 406,
      type: `${EXCEPTION}prov-unsupported-format`,
    });
});
