import { argument, fileInput, fileOutput, program, script, stdout } from '../../support/definitions.js';
import { TOY_METHODS } from '../../support/packages.js';

export const MARKUP = '<img src=x onerror="top.hacked=1"><b id=injected>bold</b>';

const printed = (title, mimeType) => stdout('file', { title, mimeType });

export const PROCESSES = [
  TOY_METHODS[0],
  program('broken', 'true', { output: [stdout('nonsense')] }),
  script('failing', 'echo "reading the grid" >&2; echo "no such band" >&2; exit 3', {
    exitValueHandler: 'errorIfNotZero',
  }),
  script('spoilt', 'printf "a\\001"', { output: [stdout(), fileOutput('absent', 'json', 'absent.json')] }),
  script('slow', 'echo "at 40 sorting" >&2; echo "still here" >&2; sleep 60', {
    progress: '^at (?<percent>\\d+) (?<message>.*)',
  }),
  script('markup', 'echo "$1"; echo "$1" >&2', {
    abstract: MARKUP,
    keywords: [MARKUP],
    input: [argument('word', 'string', { abstract: MARKUP, default: MARKUP })],
    output: [stdout(), printed('plain', 'text/plain'), printed('page', 'text/html')],
  }),
  // Writes out all that it was given, so that two requests can be compared.
  script('witness', '{ printf "[%s]" "$@"; cat text.in json.in; md5sum < data.in; } > seen', {
    input: [
      argument('code', 'string', { pattern: '^[a-z]+$', default: 'abc' }),
      argument('mode', 'string', { allowed: ['fast', 'exact'], default: 'fast' }),
      argument('count', 'int', { min: 1, max: 5, maxOccurs: 3 }),
      argument('area', 'bbox', { crs: ['EPSG:4326'] }),
      fileInput('text', 'string', 'text.in'),
      fileInput('settings', 'json', 'json.in'),
      fileInput('data', 'file', 'data.in'),
    ],
    output: [fileOutput('seen', 'file', 'seen', { mimeType: 'text/plain' })],
  }),
];
