import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dockwps } from '../support/cli.js';
import { argument, script, stdin } from '../support/definitions.js';
import { startEngineTap } from '../support/engine-tap.js';
import { temporaryFolder } from '../support/files.js';
import { Xml } from '../support/xml.js';

const COUNT = 8;
const PAIRS = (COUNT * (COUNT - 1)) / 2;
const SIZE = 300_000;
const items = Array.from({ length: COUNT }, () => randomBytes(SIZE));
const sumOf = (...pair) => Number.parseInt(createHash('md5').update(Buffer.concat(pair)).digest('hex').slice(0, 6), 16);

// It spoils its file, and tries the launcher's, after it has read them.
const SUM = `echo $((0x$(cat "$1" - | md5sum | cut -c-6)))
echo spoilt >"$1"; for f in /proc/1/fd/*; do (echo spoilt >$f) 2>/dev/null; done; true`;

async function compare(keys) {
  const method = script('Sum', SUM, {
    method: { kind: 'comparison', accepts: 'bytes', measures: ['Sum'] },
    input: [argument('a', 'file'), stdin('file')],
    output: [{ title: 'Sum', type: 'int', readFrom: 'stdout' }],
    ...keys,
  });
  const listed = items.map((_, index) => `<item id="${index}" filename="${index}"/>`).join('');
  const cwd = temporaryFolder({
    ...items,
    'methods/sum.json': method,
    'package.xml': `<package id="p"><dataset type="bytes">${listed}</dataset><parameterset id="1" name="Sum"/></package>`,
  });
  const { env, during } = await startEngineTap();
  const args = ['compare', 'package.xml', '--out', 'out', '--processes', 'methods', '--compare-lanes', '1'];
  const { sent } = await during(async () => expect((await dockwps(args, { cwd, env })).code).toBe(0));
  const sums = new Xml(readFileSync(join(cwd, 'out/results.xml'), 'utf8')).all('similarity').map(Number);
  expect(sums).toEqual(items.flatMap((one, index) => items.slice(index + 1).map((other) => sumOf(one, other))));
  return sent / SIZE;
}

test.each(['fresh', 'sealed'])('a comparison with a %s method sends each item once', async (mode) => {
  expect(Math.floor(await compare({ pool: { mode } }))).toBe(COUNT);
});

test('items that do not all fit are sent again', async () => {
  const sent = await compare({ limits: { memory: '16m' } });
  expect(sent).toBeGreaterThan(COUNT + 2);
  expect(sent).toBeLessThan(2 * PAIRS);
});
