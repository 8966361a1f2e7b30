import { argument, fileInput, fileOutput, program, script, stdin, stdout } from './definitions.js';
import { api } from './ogcapi.js';

const keys = { pool: { mode: 'sealed' }, exitValueHandler: 'errorIfNotZero' };
const int = (title, more = {}) => argument(title, 'int', { allowLeadingDash: true, ...more });

/** Small programs for workflows to run. */
export const STEPS = [
  script('add', 'echo $(($1 + $2))', { input: [int('a'), int('b', { default: 1 })], output: [stdout('int')] }),
  script('join', 'printf %s "$*"', { input: [argument('word', 'string', { maxOccurs: 100 })] }),
  script('random', 'head -c 8 /proc/sys/kernel/random/uuid', { input: [int('seed', { optional: true })] }),
  script('wait', 'echo "50% there" >&2; sleep $1; printf %s "$2"', {
    input: [argument('seconds', 'double'), argument('text', 'string', { default: 'awake' })],
    progress: '(?<percent>\\d+)%',
  }),
  script('fail', 'sleep $1; echo broken >&2; exit 3', { input: [argument('after', 'double', { default: 0 })] }),
  script('two', 'echo 1 >one; echo 2 >two', { output: ['one', 'two'].map((name) => fileOutput(name, 'int', name)) }),
  script('maybe', '[ $1 = 0 ] || echo $1 >n', {
    input: [int('x')],
    output: [fileOutput('n', 'int', 'n', { optional: true })],
  }),
  program('metres', 'echo 5', { output: [stdout('double', { uom: 'm' })] }),
  program('feet', 'echo', { input: [argument('length', 'double', { uom: 'ft' })] }),
  program('data', 'cat', { input: [stdin('json')] }),
  program('cat', 'cat', { input: [stdin('file')], output: [stdout('file')] }),
  program('features', 'cat', { input: [stdin('geojson')], output: [stdout('geojson')] }),
  program('raster', 'cp in out', {
    input: [fileInput('in', 'geotiff', 'in')],
    output: [fileOutput('out', 'geotiff', 'out')],
  }),
  script('signed', 'printf %s "$1$2" | md5sum | head -c 32', {
    input: [argument('text'), argument('key', 'string', { secret: true })],
  }),
].map((definition) => ({ ...keys, ...definition }));

export const call = (process, inputs = {}, outputs = undefined) => ({ process, inputs, outputs });
export const $ = (name, more = {}) => ({ $input: name, ...more });

export const execute = (server, id, inputs = {}, { headers = {}, ...more } = {}) =>
  api(server, `/processes/${id}/execution`, { body: { inputs, ...more }, headers });

export const stepsOf = async (server, job, headers = {}) => (await api(server, `/jobs/${job}/steps`, { headers })).json;

export async function statusesOf(server, job) {
  return Object.fromEntries((await stepsOf(server, job)).steps.map(({ id, status }) => [id, status]));
}

export const POINTS = {
  type: 'FeatureCollection',
  features: [1, 2, 3].map((n) => ({
    type: 'Feature',
    properties: { n },
    geometry: { type: 'Point', coordinates: [n, 50 + n] },
  })),
};
