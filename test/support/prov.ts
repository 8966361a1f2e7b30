import { vi } from 'vitest';
import { $, call, STEPS } from './chains.js';
import { api, startJob } from './ogcapi.js';
import { startOrigin } from './origin.js';
import { startServer } from './server.js';

export const SECRET = 'TheCallersOwnKey';
export const PASSWORD = 'UrlPassword';

/** A finished job that has a workflow, a remote step and a secret among its steps. */
export async function tracedJob() {
  const [far, origin] = await Promise.all([startServer(STEPS), startOrigin({ '/text': 'fetched' })]);
  const files = { 'twice.json': { id: 'twice', ...call('add', { a: call('add', { a: $('n') }) }) } };
  const hosts = [new URL(far.url).host, origin.host];
  const server = await startServer(STEPS, { files, args: hosts.flatMap((host) => ['--allow-host', host]) });
  const remote = call(`http://user:${PASSWORD}@${hosts[0]}/ogcapi/processes/add`, {
    a: call(`${server.url}/ogcapi/processes/twice`, { n: 1 }),
  });
  const href = `http://user:${PASSWORD}@${origin.host}/text`;
  const word = [call('signed', { text: remote, key: SECRET }), { href }, href];
  const id = await startJob(server, 'join', { inputs: { word } });
  const status = await vi.waitUntil(async () => {
    const { json } = await api(server, `/jobs/${id}`);
    return json.finished && json;
  }, 30_000);
  return { server, far, origin, status, prov: await api(server, `/jobs/${id}/prov`) };
}
