import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MemoryBlob } from '../../src/blob/blob.js';
import { readSld } from '../../src/formats/sld.js';
import { contoursOf, cutAtAntimeridian } from '../../src/formats/vector/contours.js';
import { defaultColours, legendOf } from '../../src/maps/colours.js';
import { LayerCache } from '../../src/maps/layer-cache.js';
import { readImageDefinitions } from '../../src/process/image-definitions.js';

const styled = (content) =>
  readSld(
    new MemoryBlob(
      `<StyledLayerDescriptor><UserLayer><UserStyle>\n${content}</UserStyle></UserLayer></StyledLayerDescriptor>`,
    ),
  );
const raster = (entries, more = '') =>
  styled(`<RasterSymbolizer>${more}<ColorMap>${entries}</ColorMap></RasterSymbolizer>`);

describe('an SLD', () => {
  test("gives a raster's band and colours, with both opacities", async () => {
    const more =
      '<Opacity>0.5</Opacity><ChannelSelection><GrayChannel><SourceChannelName>2</SourceChannelName></GrayChannel></ChannelSelection>';
    expect(
      (await raster('<ColorMapEntry quantity="1e-2" color="#FF8000" opacity="0.4" label="low"/>', more)).raster,
    ).toEqual({
      band: 2,
      colourMap: { type: 'ramp', stops: [{ value: 0.01, colour: [255, 128, 0, 51], label: 'low' }] },
    });
  });

  test.each([
    ['<ColorMapEntry quantity="1" color="red"/>', /line 2: expected a color/],
    ['<ColorMapEntry quantity="x" color="#000000"/>', /line 2: expected a number as "quantity"/],
    [
      '<ColorMapEntry quantity="2" color="#000000"/>\n<ColorMapEntry quantity="1" color="#000000"/>',
      /line 3: .*rising order/,
    ],
    ['<ColorMapEntry quantity="1" color="#000000" opacity="2"/>', /opacity from 0 to 1/],
    ['<Categorize/>', /Categorize is not supported/],
    ['', /expected a ColorMap with a ColorMapEntry/],
  ])('with %s is refused', (entries, reason) => expect(raster(entries)).rejects.toThrow(reason));

  const ruled = (content) => styled(`<FeatureTypeStyle><Rule>${content}<LineSymbolizer/></Rule></FeatureTypeStyle>`);
  const name = '<PropertyName>p</PropertyName>';

  test.each([
    [
      `<Filter><PropertyIsNull><Function name="strTrim"/></PropertyIsNull></Filter>`,
      /line 2: the function "strTrim" is not/,
    ],
    ['<LineSymbolizer uom="http://www.opengeospatial.org/se/units/metre"/>', /expected sizes in pixels/],
    ['<PointSymbolizer><WellKnownName>heart</WellKnownName></PointSymbolizer>', /no mark "heart". There are: square/],
    ['<Filter><BBOX/></Filter>', /BBOX is not supported/],
    [
      `<Filter><PropertyIsEqualTo>${name}</PropertyIsEqualTo></Filter>`,
      /expected 2 elements in PropertyIsEqualTo, found 1/,
    ],
    ['<MinScaleDenominator>far</MinScaleDenominator>', /expected a number as MinScaleDenominator/],
  ])('with the rule %s is refused', (rule, reason) => expect(ruled(rule)).rejects.toThrow(reason));

  test("cannot be named by a definition that is not the operator's, since it is a file of the server", () => {
    const output = [{ title: 'out', type: 'geotiff', readFrom: 'stdout', style: '/etc/passwd' }];
    const [report] = readImageDefinitions('image', JSON.stringify({ title: 'p', commandToExecute: 'cat', output }), {
      shareSecret: [],
    });
    expect([report.definition, report.problems]).toEqual([
      undefined,
      [expect.stringContaining('the style of "out" is not allowed')],
    ]);
  });
});

describe('isolines', () => {
  test('cross each edge between a cell above and one below exactly once, and end only at the rim', () => {
    const check = (values) => {
      const grid = { columns: 5, rows: 5, west: -0.5, north: 0.5, dx: 1, dy: 1, cells: Float64Array.from(values) };
      const crossed = values.flatMap((value, at) =>
        [at % 5 < 4 && at + 1, at < 20 && at + 5].filter((other) => other && value > 1.5 !== values[other] > 1.5),
      );
      const lines = contoursOf(grid, 1.5).map((line) => line.map(String));
      const isRing = (line) => line[0] === line.at(-1);
      expect(lines.flatMap((line) => (isRing(line) ? line.slice(1) : line))).toHaveLength(crossed.length);
      expect(new Set(lines.flat()).size).toBe(crossed.length);
      for (const line of lines.filter((each) => !isRing(each)))
        for (const end of [line[0], line.at(-1)]) expect(end).toMatch(/^[04],|,(0|-4)$/);
    };
    fc.assert(fc.property(fc.array(fc.integer({ min: 0, max: 3 }), { minLength: 25, maxLength: 25 }), check));
  });

  test('are cut at the antimeridian', () => {
    expect(
      JSON.stringify(
        cutAtAntimeridian([
          [179, 0],
          [181, 2],
        ]),
      ),
    ).toBe('[[[179,0],[180,1]],[[-180,1],[-179,2]]]');
  });
});

test('the cache prepares a layer once, drops the least recently used that is not in use, and keeps no failure', async () => {
  const prepared = [];
  const prepare = async ({ key }) => {
    if (prepared.push(key) && key === 'bad') throw new Error('unfit');
    return { data: { size: 10 } };
  };
  const cache = new LayerCache({ scratchRoot: '/nonexistent', mostBytes: 25, prepare, hasResults: async () => true });
  onTestFinished(() => cache.close());
  const use = (key, work = async () => {}) => cache.use({ key, jobId: key }, new AbortController().signal, work);
  await Promise.all([use('a'), use('a')]);
  await use('a', async () => {
    for (const key of 'bc') await use(key);
  });
  for (const key of 'acb') await use(key);
  for (const _ of [1, 2]) await expect(use('bad')).rejects.toThrow('unfit');
  expect(prepared).toEqual(['a', 'b', 'c', 'b', 'bad', 'bad']);
});

test('a legend names a category that is an empty text', () => {
  const labels = legendOf(defaultColours({ name: 'kind', categories: ['', 'a'] })).map(({ label }) => label);
  expect(labels).toEqual(['(empty)', 'a']);
});
