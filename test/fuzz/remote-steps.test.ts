import fc from 'fast-check';
import { expect, vi } from 'vitest';
import { MemoryBlob } from '../../src/blob/blob.js';
import { Scratch } from '../../src/blob/scratch.js';
import { describeRemote } from '../../src/chains/remote/describe.js';
import { remoteImplementer } from '../../src/chains/remote/implementer.js';
import { editedJson } from '../support/arbitraries.js';
import { temporaryFolder } from '../support/files.js';
import { readsOrRefuses } from '../support/properties.js';

// A job is polled without a pause.
vi.mock('node:timers/promises', () => ({ setTimeout: async () => {} }));

const PROCESS = 'https://example.org/processes/a';
const scratch = new Scratch(temporaryFolder());

/** An execution whose other server gives what `answer` returns for a method and a URL. */
const executionWith = (answer, more = {}) => ({
  fetcher: {
    async call({ method, href }) {
      const [status, text] = answer(method, href);
      return { status, blob: new MemoryBlob(text), url: new URL(href), contentType: 'application/json' };
    },
  },
  ...{ scratch, signal: new AbortController().signal, limits: { maxInput: 2 ** 20, maxDepth: 64 }, ...more },
});

const DESCRIPTION = {
  id: 'a',
  outputTransmission: ['value', 'reference'],
  inputs: {
    n: { minOccurs: 0, maxOccurs: 2, schema: { type: 'integer', default: 1, enum: [1, 2] } },
    all: { schema: { type: 'array', maxItems: 3, items: { type: 'string', format: 'date' } } },
  },
  outputs: { f: { schema: { oneOf: [{ type: 'string', contentMediaType: 'text/csv' }, { $ref: 'geojson.json' }] } } },
};
readsOrRefuses(
  "another server's description gives parameters with a name, a type and a count",
  [editedJson([DESCRIPTION], ['unbounded'])],
  async (text) => {
    const { input, output } = await describeRemote(
      PROCESS,
      'a',
      executionWith(() => [200, text]),
    );
    for (const { title, type } of [...input, ...output])
      expect([typeof title, typeof type]).toEqual(['string', 'string']);
    for (const { maxOccurs } of input) expect(maxOccurs).not.toBeNaN();
  },
  { share: 0.5, examples: [[JSON.stringify(DESCRIPTION).replace('"maxItems":3', '"maxItems":"unbounded"')]] },
);

const ACCEPTED = { jobID: 'j', status: 'accepted' };
const STATUSES = [
  { status: 'running', progress: 50 },
  { status: 'successful', progress: 100, messages: ['a'] },
  { status: 'failed', message: 'No' },
];
const CALL = { url: PROCESS, depth: 1, inputs: [], outputs: [{ id: 'n', type: 'int' }] };
readsOrRefuses(
  "another server's job gives its results only once it has succeeded",
  [
    fc.oneof(fc.constant(JSON.stringify(ACCEPTED)), editedJson([ACCEPTED])),
    editedJson(STATUSES, [-5, 1e3, 'dismissed']),
  ],
  async (accepted, status) => {
    const pending = [status, JSON.stringify(STATUSES[1])];
    const [said, asked, percents, notes] = [[], [], [], []];
    const answer = (method, href) => {
      asked.push(href);
      if (method === 'POST') return [201, accepted];
      if (method === 'DELETE' || pending.length === 0 || /\/jobs\/[^/]+\/results$/.test(href)) return [200, '{"n": 7}'];
      said.push(JSON.parse(pending[0]));
      return [200, pending.shift()];
    };
    const execution = executionWith(answer, {
      note: (text) => notes.push(text),
      onProgress: ({ percent }) => percents.push(percent),
    });
    const inputs = new Map([[{ title: 'call' }, [{ blob: new MemoryBlob(JSON.stringify(CALL)) }]]]);
    const [{ blob }] = await remoteImplementer({ timeout: 60 }).run({ inputs }, execution);
    expect([String(await blob.bytes()), said.at(-1).status]).toEqual(['7', 'successful']);
    for (const href of asked.slice(1)) expect(href).toMatch(/^https:\/\/example.org\/jobs\/[^/]+(\/results)?$/);
    for (const percent of percents) expect(Number.isInteger(percent) && percent >= 0 && percent <= 100).toBe(true);
    for (const text of notes) expect(text).toBeTypeOf('string');
  },
  { share: 0.5, examples: ['', '..'].map((jobID) => [JSON.stringify({ jobID }), JSON.stringify(STATUSES[0])]) },
);
