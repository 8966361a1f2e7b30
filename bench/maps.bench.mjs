// A tile of a 100 MB raster, against MapServer's own CGI on the same file outside any container.
import assert from 'node:assert/strict';
import { execFile, execFileSync } from 'node:child_process';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { IMAGE, importBusybox } from './support/engine.mjs';
import { figure, median, round, target, timed } from './support/report.mjs';
import { temporaryFolder } from './support/resources.mjs';
import { startServer } from './support/server.mjs';

const SIDE = 5000;
const TURNS = 30;
/** At the first a pixel is about a cell, and at the second the raster is about a tile. */
const TILES = { close: (turn) => [13, 4410 + (turn % 6), 2690 + Math.floor(turn / 6)], whole: () => [8, 137, 84] };

const MAP_FILE = `MAP EXTENT -180 -90 180 90 SIZE 256 256 PROJECTION "init=epsg:3857" END IMAGETYPE "png"
OUTPUTFORMAT NAME "png" DRIVER "AGG/PNG" MIMETYPE "image/png" IMAGEMODE RGBA TRANSPARENT ON END
LAYER NAME "heights" TYPE RASTER STATUS ON DATA "heights.tif" PROJECTION "init=epsg:32633" END PROCESSING "SCALE=0,1000" END END`;

function makeRaster(folder) {
  const cells = Float32Array.from(
    { length: SIDE * SIDE },
    (_, at) => 500 + 250 * (Math.sin((at % SIDE) / 90) + Math.cos(at / SIDE / 70)),
  );
  writeFileSync(join(folder, 'cells'), Buffer.from(cells.buffer));
  writeFileSync(
    join(folder, 'cells.hdr'),
    `ENVI\nsamples = ${SIDE}\nlines = ${SIDE}\nbands = 1\ndata type = 4\nbyte order = 0\n`,
  );
  const place = '-a_srs EPSG:32633 -a_ullr 400000 5820000 450000 5770000';
  execFileSync('gdal_translate', `-q ${place} -co TILED=YES cells heights.tif`.split(' '), { cwd: folder });
  // So that the CGI has overviews too.
  execFileSync('gdaladdo', ['-q', '-ro', 'heights.tif'], { cwd: folder });
}

function assertDrawn(bytes) {
  assert(bytes.includes('\x89PNG', 0, 'latin1') && bytes.length > 3000, String(bytes.subarray(0, 500)));
}

export async function run() {
  await importBusybox();
  const folder = temporaryFolder();
  makeRaster(folder);
  writeFileSync(join(folder, 'heights.map'), MAP_FILE);
  writeFileSync(join(folder, 'mapserver.conf'), `CONFIG ENV MS_MAPFILE "${folder}/heights.map" END END`);
  const byCgi = async ([z, x, y]) => {
    const query = `mode=tile&tilemode=gmap&layers=heights&tile=${x}+${y}+${z}`;
    const env = {
      ...process.env,
      MAPSERVER_CONFIG_FILE: `${folder}/mapserver.conf`,
      REQUEST_METHOD: 'GET',
      QUERY_STRING: query,
    };
    assertDrawn((await promisify(execFile)('mapserv', [], { env, encoding: 'buffer' })).stdout);
  };

  const output = [{ title: 'out', type: 'geotiff', readFrom: 'stdout' }];
  const definition = { title: 'heights', imageId: IMAGE, commandToExecute: 'cat /heights.tif', output };
  const server = await startServer([{ ...definition, mounts: { '/heights.tif': join(folder, 'heights.tif') } }]);
  let url;
  const published = await timed(async () => {
    const body = JSON.stringify({ outputs: { out: { format: { mediaType: 'application/WMS' } } } });
    url = await (await fetch(`${server.url}/ogcapi/processes/heights/execution`, { method: 'POST', body })).text();
  });
  const byServer = async (tile) =>
    assertDrawn(Buffer.from(await (await fetch(url.replace(/wms\?.*/, `tiles/${tile.join('/')}.png`))).arrayBuffer()));
  figure(
    `The job that publishes ${round(statSync(join(folder, 'heights.tif')).size / 1e6)} MB`,
    `${round(published / 1000)} s`,
  );

  for (const [name, tileOf] of Object.entries(TILES)) {
    const [theirs, ours] = [[], []];
    for (let turn = 0; turn < TURNS; turn++) {
      theirs.push(await timed(() => byCgi(tileOf(turn))));
      ours.push(await timed(() => byServer(tileOf(turn))));
    }
    figure(`A tile, ${name}: the CGI, and dockwps`, `${round(median(theirs))} ms, and ${round(median(ours))} ms`);
    target('  dockwps / the CGI', median(ours) / median(theirs), { atMost: 1.5 });
  }
  assert.doesNotMatch(readFileSync(server.logFile, 'utf8'), /\b(error|warn)\b/i);
}
