import { setTimeout as sleep } from 'node:timers/promises';
import { bound, shell, workflow } from '../../support/cwl.js';
import { argument, script, stdin } from '../../support/definitions.js';
import { startOrigin } from '../../support/origin.js';
import { v1, v2 } from '../../support/requests.js';

const patient = { retries: 5, exitValueHandler: 'errorIfNotZero', input: [stdin()] };
// The pause in the middle gives a fault the chance to leave half an output.
const halves = 'cat > in; head -c 10 in; sleep 0.1; tail -c +11 in';

/** Each gives back its input. */
const COPIERS = [
  script('cold', halves, { ...patient, pool: { prestart: 0 } }),
  script('fresh', halves, patient),
  script('sealed', halves, { ...patient, pool: { mode: 'sealed' } }),
  script('shared', halves, { ...patient, pool: { mode: 'shared' } }),
  script('resident', 'while read -r line; do printf %s "$line"; sleep 0.1; echo; done', {
    ...patient,
    pool: { mode: 'resident' },
  }),
];
export const SECRETS = { operator: 'of the operator/Zq81xkWv40', caller: 'of a caller/Hm57tbRe92' };

/** It needs a mount and two secrets, which it prints. */
const SUPPLIED = script(
  'supplied',
  `echo "$KEY $1" >&2; [ "$(cat /m/mark) \${#KEY} \${#1}" = "here ${SECRETS.operator.length} ${SECRETS.caller.length}" ] || exit 9; ${halves}`,
  {
    ...patient,
    input: [stdin(), argument('token', 'string', { secret: true })],
    mounts: { '/m': 'mounted' },
    environment: { KEY: { secret: 'KEY' } },
    pool: { mode: 'sealed' },
  },
);

/** Each version has containers of its own. */
export const deployedCopier = (version) =>
  script('deployed', halves, { ...patient, environment: { VERSION: String(version) }, pool: { mode: 'sealed' } });

const echoing = (type) =>
  shell(
    'printf %s "$@" >said; sleep 0.1',
    { in: bound(type) },
    {
      out: { type: 'string', outputBinding: { glob: 'said', loadContents: true, outputEval: '$(self[0].contents)' } },
    },
  );

/** The files that go beside the definitions. The workflow copies each part in a job of its own, and joins them. */
export const FILES = {
  'mounted/mark': 'here',
  'scatter.cwl': workflow(
    { parts: 'string[]' },
    { out: { type: 'string', outputSource: 'join/out' } },
    {
      each: { run: echoing('string'), scatter: 'in', in: { in: 'parts' }, out: ['out'] },
      join: { run: echoing('string[]'), in: { in: 'each/out' }, out: ['out'] },
    },
  ),
};

export const DEFINITIONS = [
  ...COPIERS,
  SUPPLIED,
  script('slow', halves.replace('0.1', '2'), { ...patient, pool: { mode: 'sealed' } }),
  script('sleeper', 'sleep $1', { input: [argument('seconds', 'double')], pool: { mode: 'shared' } }),
];

/** Mulberry32. */
export function seeded(seed) {
  let state = seed;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  return { next, pick: (choices) => choices[Math.floor(next() * choices.length)] };
}

const textOf = (number) => `job-${number}.`.repeat(number % 5 === 0 ? 3000 : 3);
const numberIn = ({ url }) => Number(url.split('?')[1]);

function sendHalf(headersFor, then) {
  return (response, request) => {
    const text = textOf(numberIn(request));
    response.writeHead(200, headersFor(text)).write(text.slice(0, text.length / 2), () => then(response));
  };
}

export function startSources() {
  return startOrigin({
    '/good': (response, request) => response.end(textOf(numberIn(request))),
    '/stalls': sendHalf(
      () => ({}),
      () => {},
    ),
    '/lies': sendHalf(
      (text) => ({ 'content-length': text.length }),
      (response) => response.socket.end(),
    ),
    '/breaks': sendHalf(
      () => ({}),
      (response) => response.destroy(),
    ),
  });
}

const PROTOCOLS = {
  wps1: (process, text, href) => [
    '/wps',
    v1.execute(
      process,
      [href ? v1.reference('in', href) : v1.literal('in', text)],
      v1.document('storeExecuteResponse="true" status="true"', v1.output('out')),
    ),
  ],
  wps2: (process, text, href) => [
    '/wps',
    v2.async(process, [href ? v2.reference('in', href) : v2.literal('in', text)]),
  ],
  ogcapi: (process, text, href) => [
    `/ogcapi/processes/${process}/execution`,
    JSON.stringify({ inputs: { in: href ? { href } : text } }),
  ],
};

/** What only the OGC API can ask for, each as a process and its inputs. */
const COMPOSED = {
  nested: (text) => [
    'sealed',
    { in: { process: 'shared', inputs: { in: { process: 'fresh', inputs: { in: text } } } } },
  ],
  scatter: (text) => ['scatter', { parts: [text.slice(0, 4), text.slice(4, 9), text.slice(9)] }],
  supplied: (text) => ['supplied', { in: text, token: SECRETS.caller }],
};

export function planJob(number, random, sources) {
  if (random.next() < 0.25) {
    const [kind, text] = [random.pick(Object.keys(COMPOSED)), textOf(number)];
    const [process, inputs] = COMPOSED[kind](text);
    return { process: kind, text, path: `/ogcapi/processes/${process}/execution`, body: JSON.stringify({ inputs }) };
  }
  const source = random.next() < 0.15 ? random.pick(['good', 'good', 'good', 'stalls', 'lies', 'breaks']) : undefined;
  const process = random.pick(['cold', 'fresh', 'sealed', 'shared', 'resident', 'deployed']);
  const text = textOf(number);
  const [path, body] = random.pick(Object.values(PROTOCOLS))(
    process,
    text,
    source && `${sources.url}/${source}?${number}`,
  );
  return { process, text, path, body, mustFail: !!source && source !== 'good' };
}

export function slowJob(random) {
  const text = textOf(Math.floor(random.next() * 1e9));
  const [path, body] = random.pick(Object.values(PROTOCOLS))('slow', text);
  return { process: 'slow', text, path, body };
}

/** Sends a job until it is acknowledged, as a client would, and gives its id. */
export async function submit(urlOf, { path, body }, onRefusal = () => {}) {
  for (;;) {
    const options = { method: 'POST', body, headers: { prefer: 'respond-async' } };
    const [status, text] = await fetch(urlOf() + path, options)
      .then(async (response) => [response.status, await response.text()])
      .catch(() => [0, '']);
    const id = status >= 200 && status < 300 && /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/.exec(text)?.[0];
    if (id) return id;
    if (status !== 0 && !/ServerBusy|NotEnoughStorage|disk is full|Try again/.test(text))
      throw new Error(`${status} ${text}`);
    onRefusal();
    await sleep(100);
  }
}

/** Waits for a job's end, and gives its output or the reason for its failure. */
export async function outcomeOf(url, id, deadline) {
  for (;;) {
    const response = await fetch(`${url}/ogcapi/jobs/${id}`);
    const { status, message } = await response.json();
    if (response.status === 404) return { lost: true };
    if (status === 'failed') return { failure: message };
    if (status === 'successful') return { output: await (await fetch(`${url}/ogcapi/jobs/${id}/results/out`)).text() };
    if (Date.now() > deadline) return { stuck: status };
    await sleep(100);
  }
}
