import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { gdal, saved } from '../../support/gdal.js';
import { importImage } from '../../support/images.js';
import { pixelsOf } from '../../support/maps.js';
import { startOrigin } from '../../support/origin.js';
import { call, startServer } from '../../support/server.js';
import { noSharedData, sharedPath, sharedText } from '../../support/shared-data.js';

const IMAGE = 'dockwps-test/riesgos';
const TIFF = readFileSync('process-configs/examples/hill.tif');

/** Stands in for each production program. It fails, as Python would, unless it gets what that program expects. */
const PYTHON = `#!/bin/sh
fail() { printf 'Traceback (most recent call last):\\n%s\\n' "$*" >&2; exit 1; }
got="$(pwd) $(printf '%s|' "$@")"
expect() { [ "$got" = "$1" ] || fail "got $got"; }
case $1 in
  assetmaster.py)
    expect "/usr/share/git/assetmaster assetmaster.py|-71.8|-71.4|-33.2|-33.0|SARA_v1.0|res|intersects|"
    mkdir output && echo '{"assets": 1}' > output/query_output.geojson;;
  modelprop.py)
    expect "/usr/share/git/modelprop modelprop.py|SARA_v1.0|buildings|structural|-taxonomies|MUR-H1|"
    mkdir output && echo '{"fragility": 1}' > output/query_output.json;;
  eventquery.py)
    expect "/usr/share/git/quakeledger eventquery.py|-72.1142578125|-70.938720703125|-33.56886118255556|-32.6671247331203|6.6|8.5|5|140|0.1|deaggregation|-71.5730623712764|-33.1299174879672|"
    cp /samples/quakeml.xml test.xml;;
  service.py)
    [ $# = 2 ] && grep -q '<event publicID="quakeml:quakeledger/84945"' "$2" && grep -q '<value>-30.9227</value>' "$2" || fail "got $got"
    cat /samples/shakemap.xml;;
  showcase_exe.py)
    for name in duration_h vmax_ms wdmax_cm; do cmp -s data/$name.tif /samples/hill.tif || fail "$name differs"; done
    echo '{"blocks": 1}' > data/damage_manzanas.geojson; echo '{"houses": 1}' > data/damage_buildings.geojson;;
  *) fail "got $got";;
esac`;

const json =
  (...values) =>
  ({ xml }) =>
    expect(xml.all('Data').map((text) => JSON.parse(text))).toEqual(values);
const isolines = ({ xml }) => {
  const lines = JSON.parse(xml.one('Data')).features.map(
    ({ geometry, properties }) => `${geometry.type} ${properties.value}`,
  );
  expect(new Set(lines)).toEqual(new Set(['LineString 0.05', 'LineString 0.18', 'LineString 0.3']));
};
const oneEvent = ({ xml }) => expect(xml.all('Data/eventParameters/event/magnitude/mag/value')).toEqual(['8.35']);

const EXPECTED = {
  'assetmaster-with-sara-v1-0.xml': (answer) => {
    json({ assets: 1 })(answer);
    expect(answer.headers.get('dockwps-message')).toMatch(/no input "model", so it was ignored/);
  },
  'describeprocess-quakeledger.xml': ({ xml }) => expect(xml.all('Input')).toHaveLength(9),
  'flooddamage-with-tiff-output.xml': json({ blocks: 1 }, { houses: 1 }),
  'getcapabilities.xml': ({ xml }) =>
    expect(xml.all('Identifier')).toEqual(expect.arrayContaining(['DeusProcess', 'NrmlTransformationProcess'])),
  'modelprop-with-sara-v1-0.xml': json({ fragility: 1 }),
  'quakeledger-with-geojson-output-reference.xml': async ({ xml }) =>
    expect(JSON.parse((await call(xml.one('Reference/@href'))).text).features[0].id).toBe('quakeml:quakeledger/84945'),
  'quakeledger-with-quakeml-output.xml': oneEvent,
  'quakemltransformation-from-geojson-to-quakeml.xml': oneEvent,
  'shakyground-with-geojson-input.xml': isolines,
  'shakyground-with-geotiff-output-base64.xml': ({ xml }) =>
    expect(gdal('gdalinfo', saved('a.tif', Buffer.from(xml.one('Data'), 'base64')))).toContain('Size is 203, 241'),
  'shakyground-with-montalvaetal2016sinter.xml': ({ xml }) =>
    expect(xml.one('Data/shakemap_grid/grid_specification/@nlon')).toBe('203'),
  'shakyground-with-quakeml-reference-input.xml': isolines,
  'shakyground-with-wms-output.xml': async ({ xml }) =>
    expect(new Set(pixelsOf(await call(xml.one('Data')))).size).toBeGreaterThan(100),
};

describe.skipIf(noSharedData)("the requests of RIESGOS's own tests, against its production definitions", () => {
  let [server, origin] = [];
  beforeAll(async () => {
    const quakes = sharedText('riesgos/samples/quakeml_validated_one_feature.xml');
    const files = {
      'bin/python3': PYTHON,
      'samples/quakeml.xml': quakes,
      'samples/shakemap.xml': sharedText('riesgos/samples/example_shakemap.xml'),
      'samples/hill.tif': TIFF,
    };
    await importImage(IMAGE, { files });
    origin = await startOrigin({ '/tiff': TIFF, '/quakes': quakes });
    // Only the image's name is changed, so that no real image on this engine is overwritten.
    const definitions = readdirSync(sharedPath('riesgos/configs')).map((name) => ({
      ...JSON.parse(sharedText('riesgos/configs', name)),
      imageId: IMAGE,
    }));
    server = await startServer(definitions, {
      args: ['--builtins', '--schemas', sharedPath('schemas'), '--allow-host', origin.host, '--max-ready', '0'],
    });
  });

  test('are all covered', () =>
    expect(readdirSync(sharedPath('requests/riesgos')).sort()).toEqual(Object.keys(EXPECTED)));

  test.each(Object.entries(EXPECTED))('%s', async (name, check) => {
    const body = sharedText('requests/riesgos', name).replace(
      /xlink:href="([^"]*)"/g,
      (_, href) => `xlink:href="${origin.url}/${href.includes('wcs') ? 'tiff' : 'quakes'}"`,
    );
    const answer = await call(`${server.url}/wps/WebProcessingService`, { method: 'POST', body });
    expect(answer.exception).toBeUndefined();
    await check(answer);
  });
});
