// CWL files under --processes, in every protocol.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { call, execute } from '../support/chains.js';
import { asFiles, bound, expression, globbed, JS, printing, shell, workflow } from '../support/cwl.js';
import { filesHolding, holds } from '../support/leaks.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { v1, v2 } from '../support/requests.js';
import { startServer, TestServer } from '../support/server.js';
import { unzipped, zipOf } from '../support/zip.js';

const SECRET = 'pa$$ "w0rd"/Zx81kq7Lm2';
const shout = printing('printf %s "$1" | tr a-z A-Z', { text: bound('string') });
const many = workflow(
  { words: 'string[]' },
  { out: { type: 'string[]', outputSource: 'each/out' } },
  { each: { run: 'shout.cwl', scatter: 'text', in: { text: 'words' }, out: ['out'] } },
);
const login = shell(
  'echo "$1 $KEY" >&2; cat config >&2; printf %s "$KEY" | wc -c >length; sleep "$2"; exit "$3"',
  { key: bound('string', 1), pause: bound('int', 2), code: bound('int', 3) },
  { length: globbed('File', 'length') },
  {
    requirements: {
      'cwltool:Secrets': { secrets: ['key'] },
      EnvVarRequirement: { envDef: { KEY: '$(inputs.key)' } },
      InitialWorkDirRequirement: { listing: [{ entryname: 'config', entry: 'key=$(inputs.key)' }] },
    },
  },
);
const DOCUMENTS = {
  shout,
  many,
  same: expression('$({out: inputs})', {
    n: 'long?',
    x: 'double?',
    on: 'boolean?',
    list: 'int[]?',
    pair: ['null', { type: 'record', fields: { a: 'int', b: 'string?' } }],
  }),
  variable: printing(
    'printf %s "${A-unset} $HOME"',
    { a: 'string?' },
    { requirements: { EnvVarRequirement: { envDef: { A: '$(inputs.a)' } } } },
  ),
  copy: shell(
    'cat "$1" "$1".idx >"$(basename "$1")"',
    { file: bound('File', 0, { secondaryFiles: ['.idx'] }) },
    { out: globbed('File', '*') },
  ),
  tree: shell(
    'cp -r "$1"/. . && mkdir empty && ln -s "$1"/a.txt link',
    { folder: bound('Directory') },
    { all: globbed('Directory', '.'), texts: globbed('File[]', ['*.txt', '*/*.txt']) },
  ),
  parts: shell(
    'mkdir d; printf 1 >a; printf 2 >d/a; printf 3 >"b c"; printf 4 >"d/b c"',
    {},
    {
      out: {
        type: 'File[]',
        outputBinding: { glob: ['a', 'd/a', 'b c', 'd/b c'], outputEval: '$(self.concat([self[0]]))' },
      },
    },
    { requirements: JS },
  ),
  folders: shell('mkdir a b', {}, { out: globbed('Directory[]', '*') }),
  joined: printing('for f; do printf "%s%s " "$(cat "$f")" "$(basename "$f")"; done', { files: bound('File[]') }),
  any: printing('cat "$1"', { value: bound('Any') }),
  locate: expression('$({out: {class: "File", location: inputs.text}})', { text: 'string' }, { out: 'File' }),
  preset: printing('cat "$1"', { file: bound('File', 0, { default: { class: 'File', location: 'preset.txt' } }) }),
  script: workflow(
    {},
    { out: { type: 'string', outputSource: 'use/out' } },
    {
      make: {
        run: shell('printf "#!/bin/sh\\nprintf ran" >s; chmod +x s', {}, { s: globbed('File', 's') }),
        in: {},
        out: ['s'],
      },
      use: { run: printing('"$1"', { s: bound('File') }), in: { s: 'make/s' }, out: ['out'] },
    },
  ),
  signed: workflow(
    { token: 'string', pause: { type: 'int', default: 0 }, code: { type: 'int', default: 0 } },
    { length: { type: 'File', outputSource: 'login/length' } },
    { login: { run: login, in: { key: 'token', pause: 'pause', code: 'code' }, out: ['length'] } },
  ),
  twice: workflow(
    { pause: 'int' },
    { first: { type: 'string', outputSource: 'first/out' }, second: { type: 'string', outputSource: 'second/out' } },
    {
      first: { run: printing('cat /proc/sys/kernel/random/uuid'), in: {}, out: ['out'] },
      second: {
        run: printing('sleep "$1"; printf %s "$2"', { pause: bound('int', 1), id: bound('string', 2) }),
        in: { pause: 'pause', id: 'first/out' },
        out: ['out'],
      },
    },
  ),
  endless: expression('${ for (;;); }'),
  hungry: printing(
    'true',
    {},
    { requirements: JS, arguments: ['${ var all = []; for (;;) all.push(new ArrayBuffer(1e6)); }'] },
  ),
  gpu: printing('printf no', {}, { requirements: { 'cwltool:CUDARequirement': { cudaVersionMin: '11.4' } } }),
  'gpu-hint': printing('printf without', {}, { hints: { 'cwltool:CUDARequirement': { cudaVersionMin: '11.4' } } }),
};

// Little memory, so that a busy machine reaches that limit before the other.
const EXPRESSION_LIMITS = ['--expression-timeout', '4s', '--expression-memory', '32m'];

let server;
let origin;
const options = () => ({
  files: { ...asFiles(DOCUMENTS), 'preset.txt': 'preset' },
  args: ['--allow-host', origin.host, ...EXPRESSION_LIMITS, '--concurrency', '2'],
});
beforeAll(async () => {
  origin = await startOrigin({ '/d/my%20data.txt': 'data ', '/d/my%20data.txt.idx': 'index', '/bare.txt': 'x' });
  server = await startServer([], options());
});
const document = async (id, inputs, more = {}) => {
  const { json, text, status } = await execute(server, id, inputs, { response: 'document', ...more });
  expect(status, text).toBe(200);
  return json;
};
const detail = async (id, inputs) => (await execute(server, id, inputs)).json?.detail;

test('a tool is a process in every protocol, in a sealed container', async () => {
  expect((await server.run('shout', { text: 'a; $(b)' })).text).toBe('A; $(B)');
  const job = await server.submit(v2.async('shout', [v2.literal('text', 'two'), v2.output('out')]));
  expect((await server.resultOf(job)).text).toContain('TWO');
  expect((await server.post(v1.execute('many', [v1.literal('words', 'a'), v1.literal('words', 'b')]))).text).toMatch(
    /"A",\s+"B"/,
  );
  expect(await server.pool('shout')).toMatchObject({ mode: 'sealed', started: 1 });
});

test("a request's values become CWL's, and no digit is lost", async () => {
  const body = '{"inputs": {"n": 9007199254740993, "x": "1e-7", "on": false, "list": 3, "pair": {"a": 1}}}';
  const { text } = await api(server, '/processes/same/execution', { body });
  expect(JSON.parse(text)).toMatchObject({ x: 1e-7, on: false, list: [3], pair: { a: 1, b: null } });
  expect(await detail('same', { pair: { a: 'one' } })).toBe(
    'The input "pair" is invalid: field "a": expected int, found "one".',
  );
});

test("one run's variables do not reach the next in its container", async () => {
  expect(await document('variable', { a: '\ufeff a=b ' })).toEqual({ out: '\ufeff a=b  /var/spool/cwl' });
  expect(await document('variable', {})).toEqual({ out: 'unset /var/spool/cwl' });
  expect((await server.pool('variable')).started).toBe(1);
});

test('a File keeps its name, and its secondary file is fetched from beside it', async () => {
  const { text, headers } = await execute(server, 'copy', { file: { href: `${origin.url}/d/my%20data.txt` } });
  expect([text, headers.get('content-type'), headers.get('content-disposition')]).toEqual([
    'data index',
    expect.stringContaining('text/plain'),
    expect.stringContaining('my_data.txt'),
  ]);
  expect(await detail('copy', { file: { href: `${origin.url}/bare.txt` } })).toMatch(/bare.txt.idx.*404/);
  expect(await detail('copy', { file: 'inline' })).toMatch(/lacks its secondary file "file.dat.idx"/);
});

test('a Directory comes and leaves as a zip, and files of one name do not replace each other', async () => {
  const value = (await zipOf({ 'a.txt': 'top', 'sub/a.txt': 'inner' })).toString('base64');
  const outputs = await document('tree', { folder: { value, encoding: 'base64' } });
  const [all, texts] = await Promise.all(
    [outputs.all, outputs.texts].map((each) => unzipped(Buffer.from(each.value, 'base64'))),
  );
  const [top, inner] = [Buffer.from('top'), Buffer.from('inner')];
  expect(all).toEqual({ 'a.txt': top, 'sub/a.txt': inner, link: top });
  expect(texts).toEqual({ 'a.txt': top, '2/a.txt': inner });
});

test("a caller cannot name the server's files, though the operator's document can", async () => {
  const path = join(server.folder, 'preset.txt');
  expect(await document('preset', {})).toEqual({ out: 'preset' });
  expect(await document('any', { value: { class: 'File', contents: 'literal' } })).toEqual({ out: 'literal' });
  expect(await document('any', { value: { class: 'File', location: `${origin.url}/bare.txt` } })).toEqual({ out: 'x' });
  const inFolder = {
    class: 'Directory',
    listing: [{ class: 'File', contents: '', secondaryFiles: [{ class: 'File', path }] }],
  };
  for (const value of [
    { class: 'File', path },
    { class: 'File', location: `file://${path}` },
    { class: 'File', location: 'preset.txt' },
    inFolder,
  ])
    expect(await detail('any', { value })).toMatch(/a request cannot name the server's files/);
  for (const text of [path, `file://${path}`])
    expect(await detail('locate', { text })).toMatch(/is neither one of the job's files nor an http/);
});

test('a file that one step makes executable can be run by the next', async () => {
  expect(await document('script', {})).toEqual({ out: 'ran' });
});

test('a stored scatter has a job for each item, and a provenance', async () => {
  const job = await startJob(server, 'many', { inputs: { words: ['a', 'b', 'c'] } });
  expect((await endOf(server, job)).status).toBe('successful');
  expect((await api(server, `/jobs/${job}/results`)).json).toEqual(['A', 'B', 'C']);
  const { activity } = (await api(server, `/jobs/${job}/prov`)).json;
  expect(Object.values(activity).filter((each) => each['dockwps:image'])).toHaveLength(3);
});

test('a CWL process is a step of other workflows', async () => {
  const named = call('copy', { file: { href: `${origin.url}/d/my%20data.txt` } });
  expect(await document('many', { words: [call('shout', { text: 'a' }), named] })).toMatchObject({
    out: { value: ['A', 'DATA INDEX'] },
  });
});

test('a list reaches an input that may be repeated item by item, and in its order', async () => {
  expect((await document('many', { words: ['x', call('many', { words: ['a, "b"', '', 'c'] })] })).out.value).toEqual([
    'X',
    'A, "B"',
    '',
    'C',
  ]);
  expect(await document('joined', { files: call('parts') })).toEqual({ out: '1a 2a 3b_c 4b_c 1a ' });
  expect(await detail('joined', { files: call('folders') })).toContain('the items of this list cannot be taken out');
});

describe('cwltool:Secrets', () => {
  test('makes an input secret, also where only a step says so', async () => {
    expect((await api(server, '/processes/signed')).json.inputs.token.schema).toMatchObject({
      writeOnly: true,
      format: 'password',
    });
    expect((await execute(server, 'signed', { token: SECRET })).text.trim()).toBe(String(SECRET.length));
  });

  test('keeps it out of every answer, log, container and file', async () => {
    const job = await startJob(server, 'signed', { inputs: { token: SECRET, pause: 2, code: 3 } });
    const stepOf = async () => (await api(server, `/jobs/${job}/steps`)).json.steps[0];
    await expect.poll(async () => (await stepOf()).status).toBe('running');
    const step = (await stepOf()).jobID;
    const texts = async () =>
      Promise.all(
        [job, step].flatMap((id) =>
          ['', '/definition', '/request', '/log', '/results'].map(
            async (path) => (await api(server, `/jobs/${id}${path}`)).text,
          ),
        ),
      );
    const during = [...(await texts()), JSON.stringify(await server.containers())];
    expect((await endOf(server, job)).message).toMatch(/exit value 3:\n\[secret\] \[secret\]\nkey=\[secret\]/);
    expect([...during, ...(await texts()), server.log].filter((text) => holds(text, SECRET))).toEqual([]);
    expect(filesHolding(server.data, SECRET)).toEqual([]);
  });
});

test('an endless or hungry expression fails its job, and the server goes on answering', async () => {
  let isOver = false;
  const endless = detail('endless', {}).finally(() => (isOver = true));
  expect((await api(server, '/processes')).status).toBe(200);
  expect(isOver).toBe(false);
  expect(await endless).toMatch(/^endless.cwl:1: expression: the expression took over 4 s \(--expression-timeout\)/);
  expect(await detail('hungry', {})).toMatch(/needs over 32 MiB \(--expression-memory\)/);
  expect((await document('same', { n: 1 })).out.value.n).toBe(1);
});

test('a GPU that is required and missing is refused by name, and one that is a hint is done without', async () => {
  expect(await detail('gpu', {})).toMatch(/needs a GPU \(gpu.cwl:1: CUDARequirement\)/);
  expect(await document('gpu-hint', {})).toEqual({ out: 'without' });
});

test('a workflow follows the files of its steps', async () => {
  writeFileSync(
    join(server.folder, 'shout.cwl'),
    JSON.stringify(printing('printf "%s!" "$1"', { text: bound('string') })),
  );
  await expect
    .poll(async () => (await execute(server, 'many', { words: 'a' })).json, { interval: 500 })
    .toEqual(['a!']);
});

test('after a crash, a workflow goes on from its finished steps', async () => {
  const job = await startJob(server, 'twice', { inputs: { pause: 2 }, response: 'document' });
  const steps = async () => (await api(server, `/jobs/${job}/steps`)).json.steps;
  await expect.poll(async () => (await steps())[1].status).toBe('running');
  const before = (await api(server, `/jobs/${(await steps())[0].jobID}/results`)).json.out;
  const made = (await api(server, before.href)).text;
  await server.stop('SIGKILL');
  server = await new TestServer([], { ...options(), data: server.data }).start();
  expect((await endOf(server, job)).status).toBe('successful');
  const { first, second } = (await api(server, `/jobs/${job}/results`)).json;
  expect(second).toBe(first);
  expect(made).toContain(first.trim());
});
