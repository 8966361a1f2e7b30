import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { MAIN } from './cli.js';
import { temporaryFolder } from './files.js';
import { docker } from './images.js';
import { jobRequest } from './requests.js';
import { readResponse } from './xml.js';

const running = new Set();
afterAll(() => Promise.all([...running].map((server) => server.stop())));

/** Fetches, and reads an XML answer, which is validated when the test ends. */
export async function call(url, options = {}) {
  const response = await fetch(url, options);
  const bytes = Buffer.from(await response.arrayBuffer());
  let text;
  const isXml = /^text\/xml/.test(response.headers.get('content-type') ?? '') && bytes.length > 0;
  const xml = isXml && !response.headers.has('content-disposition') ? readResponse(String(bytes)) : undefined;
  const exception = xml?.one('Exception/@exceptionCode') && {
    status: response.status,
    code: xml.one('Exception/@exceptionCode'),
    locator: xml.one('Exception/@locator'),
    text: xml.one('ExceptionText'),
  };
  return {
    ...{ status: response.status, headers: response.headers, bytes, xml, exception },
    // Decoding large binary data takes long.
    get text() {
      text ??= bytes.toString();
      return text;
    },
  };
}

/** The real server in a process of its own, on a free port. */
export class TestServer {
  log = '';

  constructor(
    definitions = [],
    { args = [], files = {}, env = {}, data = undefined, main = MAIN, shipped = false } = {},
  ) {
    const named = Object.fromEntries(definitions.map((definition) => [`${definition.title}.json`, definition]));
    this.folder = temporaryFolder({ ...named, ...files });
    this.data = data ?? join(this.folder, 'data');
    this.args = [
      'serve',
      '--port',
      '0',
      ...(shipped ? [] : ['--processes', this.folder]),
      '--data',
      this.data,
      '--drain-time',
      '0',
      ...args,
    ];
    this.env = env;
    this.main = main;
  }

  async start() {
    this.process = spawn(process.execPath, [this.main, ...this.args], {
      env: { ...process.env, DOCKWPS_BUILTINS: 'false', ...this.env },
    });
    this.exited = once(this.process, 'close');
    running.add(this);
    this.process.stderr.on('data', (chunk) => {
      this.log += chunk;
    });
    this.url = await new Promise((resolve, reject) => {
      this.process.stdout.on('data', (chunk) => resolve(/http:\/\/\S+/.exec(chunk)?.[0]));
      this.exited.then(() => reject(new Error(this.log)));
    });
    return this;
  }

  async stop(signal = 'SIGTERM') {
    running.delete(this);
    this.process.kill(signal);
    return (await this.exited)[0];
  }

  get(query, options = {}) {
    return call(`${this.url}/wps?${query}`, options);
  }

  post(body, headers = {}) {
    return call(`${this.url}/wps`, { method: 'POST', body, headers: { 'content-type': 'text/xml', ...headers } });
  }

  /** A raw WPS 1.0.0 Execute by URL. */
  run(identifier, inputs = {}, output = 'out') {
    const pairs = Object.entries(inputs).flatMap(([id, values]) =>
      [values].flat().map((value) => `${id}=${encodeURIComponent(value)}`),
    );
    return this.get(
      `service=WPS&version=1.0.0&request=Execute&identifier=${identifier}&DataInputs=${pairs.join(';')}&RawDataOutput=${output}`,
    );
  }

  async statusOf(jobId) {
    const { xml, exception } = await this.post(jobRequest('GetStatus', jobId));
    return exception?.code ?? xml.one('Status');
  }

  async submit(body) {
    const { xml, text } = await this.post(body);
    expect(xml.root, text).toBe('StatusInfo');
    return xml.one('JobID');
  }

  async resultOf(jobId) {
    await expect.poll(() => this.statusOf(jobId)).toMatch(/Succeeded|Failed/);
    return this.post(jobRequest('GetResult', jobId));
  }

  /** The sum of a metric's samples whose labels hold `labels`. */
  async metric(name, labels = '') {
    const lines = (await (await fetch(`${this.url}/metrics`)).text()).split('\n');
    const samples = lines.filter((line) => line.startsWith(`dockwps_${name}{`) && line.includes(labels));
    return samples.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
  }

  async pool(process) {
    return (await (await fetch(`${this.url}/pools`)).json()).pools.find((pool) => pool.process === process);
  }

  async containersOf(jobId) {
    return (await this.containers()).filter(
      ({ Labels, Names }) => Labels['dockwps.job'] === jobId || Names[0].endsWith(jobId),
    );
  }

  /** This server's containers, in any state. */
  async containers(client = undefined) {
    const instance = /instance(?:=|":)"([^"]+)"/.exec(this.log)?.[1];
    expect(instance).toBeDefined();
    return (client ?? (await docker())).listContainers({
      all: true,
      filters: { label: [`dockwps.instance=${instance}`] },
    });
  }
}

export const startServer = (definitions, options) => new TestServer(definitions, options).start();
