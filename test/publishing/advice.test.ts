import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dockwps } from '../support/cli.js';
import { argument, fileOutput, program, script } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';

test("check warns of other systems' placeholders, and of a slip in a media type", async () => {
  const cwd = temporaryFolder({
    'p.json': program('p', 'echo $a --b={b}', {
      environment: { KEY: '${SNOW_KEY}' },
      input: [argument('a', 'int'), argument('b', 'int')],
      output: [fileOutput('plot', 'file', 'plot', { mimeType: 'image/svg' })],
    }),
  });
  const { stdout } = await dockwps(['check', '--offline', 'p.json'], { cwd });
  for (const advice of ['{"secret": "SNOW_KEY"}', 'is written ${a}', 'is written ${b}', 'is "image/svg+xml"'])
    expect(stdout).toContain(advice);
});

test('check needs paths or an image, and says what is wrong with the image', async () => {
  expect((await dockwps(['check'])).stderr).toContain('or else --image');
  const { code, stdout } = await dockwps(['check', '--image', program('p', 'true').imageId]);
  expect([code, stdout.trim()]).toEqual([1, expect.stringMatching(/^image .*: it has no label dockwps.definition$/)]);
});

test('a folder that programs know by its suffix keeps it', async () => {
  const cwd = temporaryFolder({
    'p.json': script('p', 'mkdir out.zarr; echo 1 > out.zarr/a', {
      output: [fileOutput('result', 'directory', 'out.zarr')],
    }),
  });
  await dockwps(['run', 'p.json', '--out', 'out'], { cwd });
  expect(readdirSync(join(cwd, 'out'))).toEqual(['result.zarr.zip']);
});
