import {
  argument,
  fileInput,
  fileOutput,
  passThrough,
  program,
  script,
  sealed,
  showArguments,
  stdout,
} from './definitions.js';

/** What the protocol and client tests run. */
export const SAMPLES = [
  passThrough('text', 'string'),
  passThrough('json', 'json'),
  passThrough('geojson', 'geojson'),
  passThrough('xml', 'xml'),
  passThrough('bytes', 'file'),
  passThrough('csv', 'file', { mimeType: 'text/csv', extension: 'csv' }),
  passThrough('box', 'bbox', { crs: ['EPSG:4326', 'EPSG:32633'] }),
  showArguments(
    'typed',
    [
      argument('area', 'bbox', { optional: true }),
      argument('count', 'int', { default: '3', min: 1, max: 5 }),
      argument('depth', 'double', { default: '1.5', min: 0, uom: 'm', commandLineFlag: '--depth' }),
      argument('fast', 'boolean', { default: 'false', commandLineFlag: '--fast' }),
      argument('when', 'datetime', { optional: true }),
      argument('kind', 'string', { allowed: ['a', 'b'], optional: true }),
      argument('name', 'string', { optional: true, maxOccurs: 2 }),
    ],
    {
      abstract: 'Shows <its> arguments & more',
      version: '2.1',
      keywords: ['demo'],
      examples: { two: { count: 2, name: ['a;b', 'c'] } },
    },
  ),
  script('report', 'echo $(($1 * 2)); cp doc.json copy.json; echo "<r>$1</r>" >r.xml; printf "\\000\\377" >b.bin', {
    input: [argument('n', 'int'), fileInput('doc', 'json', 'doc.json', { default: '{"a":"x<y"}' })],
    output: [
      stdout('int'),
      fileOutput('copy', 'json', 'copy.json'),
      fileOutput('r', 'xml', 'r.xml'),
      fileOutput('b', 'file', 'b.bin'),
    ],
  }),
  script('failing', 'echo "it <broke>" >&2; exit 1', {
    exitValueHandler: 'errorIfNotZero',
    input: [argument('n', 'int', { default: '1' })],
  }),
  script('waiting', 'echo "40% warming up" >&2; sleep 600', {
    progress: '(?<percent>\\d+)% (?<message>.*)',
    pool: { mode: 'fresh' },
  }),
  program('nothing', 'true', { output: [fileOutput('out', 'file', 'none', { optional: true })] }),
].map(sealed);
