import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute } from '../../support/cli.js';
import { temporaryFolder } from '../../support/files.js';
import { root } from '../../support/manual.js';
import { api } from '../../support/ogcapi.js';
import { startOrigin } from '../../support/origin.js';
import { startServer } from '../../support/server.js';

const HILL = join(root, 'process-configs/examples/hill.tif');
const CLIENT = `import sys, urllib.request
from owslib.wps import ComplexDataInput, WebProcessingService, monitorExecution
wps = WebProcessingService(sys.argv[1], version="1.0.0")
print(*[each.identifier for each in wps.describeprocess("terrain").dataInputs])
outputs = [(name, True) for name in ("contours", "hillshade", "inventory")]
job = wps.execute("terrain", [("elevation", ComplexDataInput(sys.argv[2])), ("interval", "50"), ("epsg", "25832")], output=outputs)
monitorExecution(job, sleepSecs=0.2)
assert job.isSucceded(), [error.text for error in job.errors]
for output in job.processOutputs:
    urllib.request.urlretrieve(output.reference, output.identifier)
print(job.statusLocation)`;

test('OWSLib runs the shipped workflow over WPS 1.0.0, and native GDAL agrees with its results', async () => {
  const origin = await startOrigin({ '/hill.tif': readFileSync(HILL) });
  const server = await startServer([], { shipped: true, args: ['--allow-host', origin.host] });
  const cwd = temporaryFolder();
  const { code, stdout, stderr } = await execute(
    '/usr/bin/python3',
    ['-c', CLIENT, `${server.url}/wps`, `${origin.url}/hill.tif`],
    { cwd, env: { no_proxy: '127.0.0.1' } },
  );
  expect(code, stderr).toBe(0);
  expect(stdout).toContain('elevation interval epsg\n');
  const { steps } = (await api(server, `/jobs/${/[\da-f-]{36}/.exec(stdout)[0]}/steps`)).json;
  expect(steps.map(({ id }) => id)).toEqual(['contours', 'reproject', 'hillshade', 'inventory']);
  expect(origin.requests).toHaveLength(1);

  const gdal = (program, ...args) => execFileSync(program, args, { cwd, encoding: 'utf8' });
  gdal('gdal_contour', '-q', '-i', '50', HILL, 'native.gpkg');
  gdal('ogr2ogr', '-t_srs', 'EPSG:25832', 'native.geojson', 'native.gpkg');
  gdal('gdaldem', 'hillshade', '-q', '-compute_edges', HILL, 'native.tif');
  const facts = (file) =>
    /Feature Count: (\d+)\nExtent: (.*)/
      .exec(gdal('ogrinfo', '-so', '-al', file))
      .slice(1)
      .join(' ')
      .match(/[\d.]+/g)
      .map(Number);
  expect(facts('contours')).toEqual(facts('native.geojson').map((value) => expect.closeTo(value, 1)));
  const shade = (file) => gdal('gdallocationinfo', '-valonly', file, '10', '12');
  expect(shade('hillshade')).toBe(shade('native.tif'));
  expect(readFileSync(join(cwd, 'inventory'), 'utf8')).toContain(`"${facts('contours')[0]}"`);
});
