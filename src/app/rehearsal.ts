import { once } from 'node:events';
import { type IncomingMessage, request, type Server } from 'node:http';
import { Duplex, PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { Authenticator } from '../access/authenticator.js';
import { MemoryBlob } from '../blob/blob.js';
import { createLogger } from '../common/log.js';
import { defineBuiltin } from '../execution/builtins.js';
import { builtinSource } from '../process/sources.js';
import { httpServerFor } from '../protocols/http/http-server.js';
import { OriginPolicy } from '../protocols/http/origin-policy.js';
import type { Services } from '../protocols/http/services.js';
import { createRoutes } from '../protocols/routes.js';
import { openApp } from './app.js';
import type { Settings } from './setting-table.js';
import { openTemporaryStores } from './stores.js';

const PROCESS = defineBuiltin(
  { title: 'p', input: [{ title: 'a', type: 'string' }], output: [{ title: 'b', type: 'string' }] },
  async () => ({ b: new MemoryBlob('b') }),
);

const WPS_1 = `<Execute xmlns="http://www.opengis.net/wps/1.0.0" xmlns:ows="http://www.opengis.net/ows/1.1" service="WPS" version="1.0.0">
  <ows:Identifier>p</ows:Identifier>
  <DataInputs><Input><ows:Identifier>a</ows:Identifier><Data><LiteralData>a</LiteralData></Data></Input></DataInputs>
</Execute>`;
const WPS_2 = `<Execute xmlns="http://www.opengis.net/wps/2.0" xmlns:ows="http://www.opengis.net/ows/2.0" service="WPS" version="2.0.0" mode="sync" response="document">
  <ows:Identifier>p</ows:Identifier><Input id="a"><Data>a</Data></Input><Output id="b"/>
</Execute>`;

const REQUESTS = [
  { path: '/wps', type: 'text/xml', body: WPS_1 },
  { path: '/wps', type: 'text/xml', body: WPS_2 },
  { path: '/wps?service=WPS&version=1.0.0&request=Execute&identifier=p&DataInputs=a=a&RawDataOutput=b' },
  { path: '/ogcapi/processes/p/execution', type: 'application/json', body: '{"inputs": {"a": "a"}}' },
];

/**
 * Node compiles each function when it is first called, which makes a first Execute several times slower than the second.
 * This makes those first calls on a private copy of the server, which has no port, log or metrics and runs no program.
 */
export async function rehearse(services: Services, given: Settings): Promise<void> {
  const log = createLogger('error', 'text');
  const settings = { ...given, identifierPrefix: undefined, publicUrl: undefined, builtins: false, concurrency: 1 };
  const app = await openApp(settings, await openTemporaryStores(), {
    log,
    isCommand: true,
    sources: [builtinSource([PROCESS], 'rehearsal')],
  });
  const guards = { authenticator: new Authenticator({}, log), originPolicy: new OriginPolicy(settings) };
  const server = httpServerFor(createRoutes({ ...services, ...app, ...guards, onRefusal(): void {} }), settings);
  try {
    for (const each of REQUESTS) await send(server, each);
  } finally {
    server.close();
    await app.close();
  }
}

async function send(server: Server, { path, type, body }: (typeof REQUESTS)[number]): Promise<void> {
  const [up, down] = [new PassThrough(), new PassThrough()];
  const ours = Duplex.from({ readable: down, writable: up });
  server.emit('connection', Duplex.from({ readable: up, writable: down }));
  const headers = { host: 'localhost', ...(type && { 'content-type': type }) };
  const sent = request({ path, method: body ? 'POST' : 'GET', headers, createConnection: () => ours }).end(body);
  const [response] = (await once(sent, 'response')) as [IncomingMessage];
  const answer = await text(response);
  if (response.statusCode !== 200) throw new Error(`the rehearsal of ${path} failed: ${answer}`);
}
