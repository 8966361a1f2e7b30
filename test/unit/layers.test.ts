import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { expect, test } from 'vitest';

const SOURCE = resolve(import.meta.dirname, '../../src');
/** Lowest first. A folder may import those before it. Nothing imports the console, in web. */
const LAYERS =
  `common blob subprocess formats process storage runtime execution jobs maps riesgos workflow chains cwl deployment compare import access operations
  protocols setup app cli`.split(/\s+/);
/** What a folder must know nothing of, though it lies below. */
const UNKNOWN_TO = {
  storage: /^(formats|process)\//,
  runtime: /^(formats|process|storage)\//,
  execution: /^(storage|runtime\/(docker|slurm|host))\//,
  jobs: /^runtime\//,
  maps: /^(storage|runtime\/(docker|slurm|host))\//,
  workflow: /^(runtime|storage)\//,
  cwl: /^(storage|runtime\/(docker|slurm|host))\//,
  compare: /^(runtime\/|execution\/executor)/,
  protocols: /^(runtime\/(docker|slurm|host)|compare)\//,
  app: /^runtime\/(docker|slurm|host)\//,
};

const files = readdirSync(SOURCE, { recursive: true }).filter((name) => /\.tsx?$/.test(name));
const specifiersOf = (file) =>
  [...readFileSync(join(SOURCE, file), 'utf8').matchAll(/(?:from |import\(|^import )'([^']+)'/gm)].map(
    ([, each]) => each,
  );
const fileAt = (path) => files.find((file) => file.replace(/\.tsx?$/, '') === path.replace(/\.(js|tsx?)$/, ''));
/** Imports of types count too. */
const imports = new Map(
  files.map((file) => [
    file,
    specifiersOf(file).flatMap((each) => (each.startsWith('.') && fileAt(join(dirname(file), each))) || []),
  ]),
);
const edges = [...imports].flatMap(([from, targets]) => targets.map((to) => ({ from, to })));
const folderOf = (file) => file.split('/')[0];

test('imports point down the layers', () => {
  expect(new Set(files.map(folderOf))).toEqual(new Set([...LAYERS, 'web']));
  expect(edges.length).toBeGreaterThan(1000);
  const isWrong = ({ from, to }) => {
    const [own, other] = [folderOf(from), folderOf(to)];
    if (own === other || own === 'web') return false;
    return other === 'web' || LAYERS.indexOf(other) > LAYERS.indexOf(own) || !!UNKNOWN_TO[own]?.test(to);
  };
  expect(edges.filter(isWrong)).toEqual([]);
});

test('no protocol imports another, and no back end another', () => {
  const partOf = (file) =>
    /^(?:protocols\/(wps|ogcapi|soap|rasc|maps)\d?|runtime\/(\w+))\//.exec(file)?.slice(1).join('');
  const crossings = edges.filter(({ from, to }) => folderOf(from) === folderOf(to) && partOf(from) && partOf(to));
  expect(crossings.filter(({ from, to }) => partOf(from) !== partOf(to))).toEqual([]);
});

test('there is no import cycle', () => {
  const cycles = [];
  const done = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' > '));
    else if (!done.has(file)) {
      for (const next of imports.get(file)) visit(next, [...path, file]);
      done.add(file);
    }
  };
  for (const file of files) visit(file, []);
  expect(cycles).toEqual([]);
});

test('only the Docker back end imports dockerode, and only the command line prints or takes signals', () => {
  const having = (pattern) => files.filter((file) => pattern.test(readFileSync(join(SOURCE, file), 'utf8')));
  expect(having(/'dockerode'|engine\.call(Untimed)?\(/i).filter((file) => !file.startsWith('runtime/docker/'))).toEqual(
    [],
  );
  const outsideCommands = having(/\bconsole\.\w+\(|'SIG(INT|TERM)'/).filter((file) => !/^(cli|setup|web)\//.test(file));
  expect(outsideCommands).toEqual(['subprocess/messages.ts']);
});
