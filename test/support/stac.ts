import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { packagePath } from '../../src/common/package-root.js';
import { IMAGES } from './images.js';

export const WATER_INDEX = packagePath('process-configs', 'water-index.cwl');
export const LAKE_SCENE = packagePath('process-configs', 'examples', 'lake-scene');

/** An asset is its href, or all its members. */
export function item(id, assets = {}, more = {}) {
  const entries = Object.entries(assets).map(([key, href]) => [key, typeof href === 'string' ? { href } : href]);
  return {
    ...{ type: 'Feature', stac_version: '1.0.0', id, geometry: null, links: [] },
    ...{ properties: { datetime: '2024-06-01T10:30:00Z' }, assets: Object.fromEntries(entries), ...more },
  };
}

/** Each link is its rel and its href. */
export function catalog(...links) {
  const all = links.map(([rel, href]) => ({ rel, href }));
  return { type: 'Catalog', stac_version: '1.0.0', id: 'all', description: 'For a test.', links: all };
}

/** A CWL tool that runs a shell script, whose arguments are the inputs. */
export function shellTool(script, inputs, outputs) {
  const bound = Object.entries(inputs).map(([id, type], position) => [id, { type, inputBinding: { position } }]);
  return {
    ...{ cwlVersion: 'v1.2', class: 'CommandLineTool', baseCommand: ['sh', '-c', script, 'sh'] },
    ...{ hints: { DockerRequirement: { dockerPull: IMAGES.plain } }, inputs: Object.fromEntries(bound), outputs },
  };
}

/** Gives back the folder that it gets. */
export const copyTool = () =>
  shellTool('cp -rL "$1"/. .', { in: 'Directory' }, { out: { type: 'Directory', outputBinding: { glob: '.' } } });

/** Follows every link and asset from a catalogue's URL, and gives the bytes at each URL. */
export async function crawl(start, headers = {}) {
  const found = new Map();
  const urls = new Set([start]);
  for (const url of urls) {
    const response = await fetch(url, { headers });
    expect(response.status, url).toBe(200);
    found.set(url, Buffer.from(await response.arrayBuffer()));
    const { links = [], assets = {} } = url.endsWith('.json') ? JSON.parse(found.get(url)) : {};
    for (const { href } of [...links, ...Object.values(assets)]) {
      expect(new URL(href, url).origin).toBe(new URL(start).origin);
      urls.add(new URL(href, url).href);
    }
  }
  return found;
}

/** `each` fails on the word "bad" and is skipped for "no", `never` is always skipped, and `count` waits for both. */
export function scatterWorkflow() {
  const expression = (inputs, text) => ({ class: 'ExpressionTool', inputs, outputs: { out: 'Any' }, expression: text });
  const upper = expression(
    { word: 'string' },
    '${ if (inputs.word == "bad") throw "a bad word"; return {out: inputs.word.toUpperCase()}; }',
  );
  const count = expression({ all: 'Any', none: 'Any?' }, '$({out: inputs.all.length})');
  return {
    ...{ cwlVersion: 'v1.2', class: 'Workflow', inputs: { words: { type: 'string[]', default: ['a', 'no', 'c'] } } },
    requirements: { ScatterFeatureRequirement: {}, InlineJavascriptRequirement: {} },
    outputs: { out: { type: 'int', label: 'Number of words', outputSource: 'count/out' } },
    steps: {
      each: { run: upper, in: { word: 'words' }, scatter: 'word', when: '$(inputs.word != "no")', out: ['out'] },
      never: { run: count, in: { all: 'words' }, when: '$(false)', out: ['out'] },
      count: { run: count, in: { all: 'each/out', none: 'never/out' }, out: ['out'] },
    },
  };
}

/** The made-up scene's files as routes of `startOrigin`. */
export function lakeRoutes() {
  const names = ['catalog.json', 'lake/lake.json', 'lake/B03.tif', 'lake/B08.tif'];
  return Object.fromEntries(names.map((name) => [`/${name}`, readFileSync(join(LAKE_SCENE, name))]));
}
