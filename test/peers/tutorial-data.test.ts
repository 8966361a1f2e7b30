import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { Engine } from '../../src/runtime/docker/engine/engine.js';
import { execute, MAIN } from '../support/cli.js';
import { temporaryFolder } from '../support/files.js';
import { blocks, page, root } from '../support/manual.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startServer } from '../support/server.js';
import { Xml } from '../support/xml.js';

const of = (language: string): string[] => blocks('docs/tutorial-data.md', language);
const [build, key, check, run, fail, serve, request] = of('sh');
const [stationsShown, tableShown] = of('csv');
const MEASURED = [12.4, 17.9, 21.3, 27.5];

const cwd = temporaryFolder();
const read = (name: string): Buffer => readFileSync(join(cwd, name));
const env: Record<string, string> = { PATH: `${cwd}/bin:${process.env.PATH}`, no_proxy: '127.0.0.1' };
const shell = (script: string): ReturnType<typeof execute> => execute('sh', ['-ec', script], { cwd, env });
const gdal = (program: string, ...args: string[]): string => execFileSync(program, args, { cwd, encoding: 'utf8' });
const valueAt = (raster: string, position: string[]): number =>
  Number(gdal('gdallocationinfo', '-valonly', '-geoloc', raster, ...position));
const mean = (values: number[]): number => values.reduce((sum, value) => sum + value) / values.length;

async function succeed(script: string): Promise<string> {
  const { code, stdout, stderr } = await shell(script);
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

function leastSquares(xs: number[], ys: number[]): (x: number) => number {
  const centred = xs.map((x) => x - mean(xs));
  const slope = mean(centred.map((x, index) => x * ys[index])) / mean(centred.map((x) => x * x));
  return (x) => mean(ys) + slope * (x - mean(xs));
}

beforeAll(async () => {
  cpSync(join(root, 'examples/rain-map'), join(cwd, 'rain-map'), { recursive: true });
  mkdirSync(join(cwd, 'bin'));
  symlinkSync(MAIN, join(cwd, 'bin/dockwps'));
  // The docker CLI does not find a private engine by itself.
  env.DOCKER_HOST = (await new Engine().connect()).url;
  await succeed(build + key);
});

test('the page shows the files as they are', () => {
  expect(of('yaml')).toEqual([page('examples/rain-map/rain-map.yaml')]);
  expect(read('rain-map/stations.csv').toString('latin1').replaceAll('\r', '')).toContain(stationsShown);
});

test('check runs the example', async () => {
  expect(await succeed(check)).toMatch(/the example "valley" gave table.*\nrain-map\/rain-map.yaml: ok\n$/);
});

test("a run's table and raster agree with native GDAL and a fit of our own", async () => {
  await succeed(run);
  expect(String(read('results/table.csv'))).toBe(tableShown);
  expect(read('results/plot.png').toString('latin1', 1, 4)).toBe('PNG');

  const rows = (text: string): string[] => text.trim().split(/\r?\n/).slice(1);
  const stations = rows(read('rain-map/stations.csv').toString('latin1')).map((row) =>
    row.replaceAll(',', '.').split(';'),
  );
  gdal('gdalbuildvrt', 'dem.vrt', ...readdirSync(join(cwd, 'dem')).map((name) => `dem/${name}`));
  const heights = stations.map((station) => valueAt('dem.vrt', station.slice(2)));
  const fitted = leastSquares(heights.slice(0, MEASURED.length), MEASURED);
  expect(rows(tableShown)).toEqual(
    stations.map(([code, name], at) => [code, name, heights[at], MEASURED[at], fitted(heights[at]).toFixed(2)].join()),
  );

  for (const position of [...stations.map((station) => station.slice(2)), ['424950', '5304950']])
    expect(valueAt('results/map.tif', position)).toBeCloseTo(fitted(valueAt('dem.vrt', position)), 4);
  const { coordinateSystem, geoTransform } = JSON.parse(gdal('gdalinfo', '-json', 'results/map.tif'));
  expect([coordinateSystem.wkt, geoTransform[1]]).toEqual([expect.stringContaining('25832'), 100]);
});

test("a failing run's traceback has neither secret", async () => {
  const { code, stdout, stderr } = await shell(fail);
  expect(code).toBe(1);
  expect(stderr).toContain('Traceback (most recent call last)');
  expect(stderr).toContain(of('text')[0]);
  expect(stdout + stderr).not.toMatch(/4711|not-my-token/);
});

test('a server gives the plot as SVG, and keeps the secrets out of a failed job', async () => {
  const options = serve.trim().split(' ').slice(2);
  const args = options.map((word) =>
    word.startsWith('--') ? word : word.replace(/[^=]+$/, (name) => join(cwd, name)),
  );
  const server = await startServer([], { args });
  await succeed(request.replace('http://127.0.0.1:8080', server.url));
  const plot = new Xml(String(read('plot.svg')));
  expect(plot.all('text')).toContain('Rain (mm)');
  const dots = plot.all('path/@d').filter((path) => /^M(.+)L\1$/.test(path));
  expect(dots).toHaveLength(5);

  const { inputs } = (await api(server, '/processes/rain-map')).json.examples.valley;
  const id = await startJob(server, 'rain-map', { inputs: { ...inputs, token: 'not-my-token' } });
  const status = await endOf(server, id);
  const log = (await api(server, `/jobs/${id}/log`)).text;
  for (const text of [status.message, log]) expect(text).toContain(of('text')[0].trim());
  expect(JSON.stringify(status) + log + server.log).not.toMatch(/key(\+|%2B)4711|not-my-token/);
});
