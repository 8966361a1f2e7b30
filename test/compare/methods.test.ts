import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { packagePath } from '../../src/common/package-root.js';
import { docker } from '../support/images.js';
import { v2 } from '../support/requests.js';
import { startServer } from '../support/server.js';
import { noSharedData, sharedPath } from '../support/shared-data.js';

const configs = packagePath('process-configs');
const methods = readdirSync(configs)
  .filter((name) => name.endsWith('.json'))
  .map((name) => JSON.parse(readFileSync(join(configs, name), 'utf8')))
  .filter(({ method }) => method);

let server;
beforeAll(async () => {
  server = await startServer(methods.map((each) => ({ ...each, examples: undefined, pool: { mode: 'shared' } })));
});

/** Gives the outputs by title, measures as numbers and files as text; or `error`. */
async function attempt(title, items, parameters = {}) {
  const { input, output, method } = methods.find((each) => each.title === title);
  const parts = [
    ...items.map((item, index) => v2.bytes(input[index].title, item)),
    ...Object.entries(parameters).map(([name, value]) => v2.literal(name, value)),
    ...output.map((each) => v2.output(each.title)),
  ];
  const { xml, exception } = await server.post(v2.execute(title, parts));
  if (exception) return { error: exception.text };
  const encodings = xml.nodes('Output/Data').map((node) => node.attr('encoding')?.value());
  const texts = xml.all('Output/Data').map((text, at) => (encodings[at] === 'base64' ? atob(text) : text));
  return Object.fromEntries(
    xml.all('Output/@id').map((id, at) => [id, method.measures?.[id] ? Number(texts[at]) : texts[at]]),
  );
}

async function run(title, items, parameters = {}) {
  const outputs = await attempt(title, items, parameters);
  expect(outputs.error).toBeUndefined();
  return outputs;
}

const errorOf = async (title, items, parameters = {}) => (await attempt(title, items, parameters)).error;
const gzipped = (folder, id) => readFileSync(sharedPath('proteins', folder, `${id}.pdb.gz`));
const protein = (id, folder = 'families') => gunzipSync(gzipped(folder, id)).toString();
const mapOf = async (structure, parameters = {}) => (await run('ContactMap', [structure], parameters)).map;
const pairsIn = (text) => [...text.matchAll(/^(\d+) (\d+)$/gm)].map((match) => match.slice(1).map(Number));
const mapText = ({ size, contacts }) => `residues ${size}\n${contacts.map((pair) => `${pair.join(' ')}\n`).join('')}`;
const atomsIn = (text) => text.split('\n').filter((line) => /^(ATOM|HETATM)/.test(line));
const upTo = (size) => Array.from({ length: size }, (_, index) => index + 1);
const allPairs = (size) => upTo(size).flatMap((i) => upTo(size).flatMap((j) => (i < j ? [[i, j]] : [])));
const HAIRPIN = readFileSync(join(configs, 'examples/hairpin.pdb'), 'utf8');

function atom(
  number,
  x,
  { record = 'ATOM', name = ' CA', altloc = ' ', residue = 'ALA', chain = 'A', code = ' ' } = {},
) {
  const position = [x, 0, 0].map((value) => value.toFixed(3).padStart(8)).join('');
  const place = `${chain}${String(number).padStart(4)}${code}`;
  return `${record.padEnd(6)}    1 ${name.padEnd(4)}${altloc}${residue.padStart(3)} ${place}   ${position}`;
}

/** Runs a script in the image of the structure methods, with none of our code. */
async function inStructuresImage(script, files) {
  const Cmd = ['sh', '-ec', script];
  const Env = Object.entries(files).map(([name, text]) => `${name}=${text}`);
  const container = await (await docker()).createContainer({
    Image: 'dockwps/structures',
    Cmd,
    Env,
    Tty: true,
    HostConfig: { NetworkMode: 'none' },
  });
  try {
    await container.start();
    await container.wait();
    return String(await container.logs({ stdout: true })).replaceAll('\r', '');
  } finally {
    await container.remove({ force: true });
  }
}

describe('ContactMap', () => {
  test('reads one residue for each place in the first protein chain of the first model', async () => {
    const structure = [
      'MODEL        1',
      atom(1, 50, { name: " C4'", residue: 'DG', chain: 'D' }),
      atom(1, 0),
      atom(2, 4, { altloc: 'A' }),
      atom(2, 90, { altloc: 'B', residue: 'SER' }),
      atom(2, 8, { code: 'A' }),
      atom(3, 12, { record: 'HETATM', residue: 'MSE' }),
      atom(4, 13, { record: 'HETATM', name: 'CA', residue: 'CA' }),
      atom(5, 20, { record: 'HETATM', residue: 'SAM' }),
      atom(1, 2, { chain: 'B' }),
      'ENDMDL',
      'MODEL        2',
      atom(9, 1),
    ].join('\r\n');
    const contacts = async (threshold, window) => pairsIn(await mapOf(structure, { threshold, window })).join(' ');
    expect(await mapOf(structure)).toMatch(/^residues 4$/m);
    expect(await contacts(8, 0)).toBe('1,2 1,3 2,3 2,4 3,4');
    expect(await contacts(8, 1)).toBe('1,3 2,4');
    expect(await contacts(7.99, 1)).toBe('');
  });

  test.skipIf(noSharedData).each([
    ['1emd_A', {}],
    ['d1cih__', { threshold: 10, window: 5 }],
  ])('%s agrees with distances computed here', async (id, parameters) => {
    const { threshold = 7.5, window = 2 } = parameters;
    const points = atomsIn(protein(id))
      .filter((line) => line.slice(12, 16) === ' CA ')
      .map((line) => [30, 38, 46].map((start) => Number(line.slice(start, start + 8))));
    const distance = (i, j) => Math.hypot(...points[i - 1].map((value, axis) => value - points[j - 1][axis]));
    const expected = allPairs(points.length).filter(([i, j]) => j - i > window && distance(i, j) <= threshold);
    expect(expected.length).toBeGreaterThan(200);
    expect(pairsIn(await mapOf(protein(id), parameters))).toEqual(expected);
  });

  test('names what is wrong with a file', async () => {
    expect(await errorOf('ContactMap', ['data_x\nloop_\n_atom_site.id\n'])).toContain('mmCIF');
    expect(await errorOf('ContactMap', [atom(1, 0).slice(0, 40)])).toContain('without readable coordinates');
    expect(await errorOf('ContactMap', [gzipSync(HAIRPIN).subarray(0, 60)])).toContain('damaged gzip');
  });
});

describe('Extract', () => {
  const model = (x) => [atom(1, x, { name: ' P', residue: 'DA' }), ...['B', ' '].map((chain) => atom(1, x, { chain }))];
  const structure = ['MODEL        1', ...model(1), 'ENDMDL', 'MODEL        2', ...model(2), 'ENDMDL'].join('\n');

  test.each([
    [{}, model(1)[1]],
    [{ model: 2 }, model(2)[1]],
    [{ chain: 'A' }, model(1)[0]],
    [{ model: 2, chain: '_' }, model(2)[2]],
  ])('%j', async (parameters, record) => {
    expect(atomsIn((await run('Extract', [structure], parameters)).extracted)).toEqual([record]);
  });

  test('lists what there is', async () => {
    expect(await errorOf('Extract', [structure], { model: 3 })).toMatch(/no model 3.*models 1 to 2/);
    expect(await errorOf('Extract', [structure], { chain: 'Z' })).toMatch(/no chain Z.*A \(0 amino.*B \(1 amino/);
  });
});

describe('MaxCMO', () => {
  const shared = (a, b, partners) =>
    a.contacts.filter(([i, j]) => b.contacts.some(([k, l]) => partners[i] === k && partners[j] === l)).length;

  /** Tries every order-preserving alignment. */
  function exhaustive(a, b, partners = [0], free = 1) {
    if (partners.length > a.size) return shared(a, b, partners);
    const choices = upTo(b.size).filter((j) => j >= free);
    const aligned = choices.map((j) => exhaustive(a, b, [...partners, j], j + 1));
    return Math.max(exhaustive(a, b, [...partners, 0], free), ...aligned);
  }

  const smallMap = fc
    .integer({ min: 6, max: 10 })
    .chain((size) =>
      fc.record({ size: fc.constant(size), contacts: fc.subarray(allPairs(size), { minLength: 4, maxLength: 15 }) }),
    );

  test('finds the optimum of small maps, and an alignment that has it', async () => {
    for (const [a, b] of fc.sample(fc.tuple(smallMap, smallMap), 40)) {
      const { Overlap, Align, NormOverlap, alignment } = await run('MaxCMO', [a, b].map(mapText));
      const pairs = pairsIn(alignment);
      expect(Overlap, JSON.stringify([a, b])).toBe(exhaustive(a, b));
      expect(shared(a, b, Object.fromEntries(pairs))).toBe(Overlap);
      expect(pairs.slice(1).every(([i, j], at) => i > pairs[at][0] && j > pairs[at][1])).toBe(true);
      expect(Align).toBe(pairs.length);
      expect(NormOverlap).toBeCloseTo((2 * Overlap) / (a.contacts.length + b.contacts.length), 5);
    }
  });

  test.skipIf(noSharedData)('depends on the seed, and not on the run or the order of the maps', async () => {
    const maps = [await mapOf(protein('1ceq_A')), await mapOf(protein('1emd_A'))];
    const result = await run('MaxCMO', maps, { seed: 5 });
    expect(await run('MaxCMO', maps, { seed: 5 })).toEqual(result);
    expect((await run('MaxCMO', maps, { seed: 6 })).alignment).not.toBe(result.alignment);
    const swapped = await run('MaxCMO', maps.toReversed(), { seed: 5 });
    expect(pairsIn(swapped.alignment).map((pair) => pair.toReversed())).toEqual(pairsIn(result.alignment));
    expect((await run('MaxCMO', maps, { seed: 5, restarts: 1 })).Overlap).toBeLessThan(result.Overlap);
  });

  test.skipIf(noSharedData)('recovers a large map from a copy with two loops cut out', async () => {
    const whole = await mapOf(protein('1emd_A'));
    const kept = upTo(312).filter((i) => (i < 60 || i > 75) && (i < 200 || i > 208));
    const contacts = pairsIn(whole)
      .map((pair) => pair.map((i) => kept.indexOf(i) + 1))
      .filter((pair) => !pair.includes(0));
    expect((await run('MaxCMO', [whole, mapText({ size: kept.length, contacts })])).Overlap).toBe(contacts.length);
  });

  test('takes contacts in any order, and maps with none', async () => {
    const untidy = '# note\r\nresidues 5\r\n\r\n5 2\r\n1 4 # note\r\n2 5';
    expect(await run('MaxCMO', [untidy, 'residues 5\n1 4\n2 5\n'])).toMatchObject({ Overlap: 2, NormOverlap: 1 });
    expect(await run('MaxCMO', ['residues 3', 'residues 1'])).toMatchObject({ Overlap: 0, Align: 0, NormOverlap: 0 });
  });
});

describe('USM', () => {
  const usm = async (...maps) => (await run('USM', maps)).Distance;

  test('sees a repeat in maps far larger than the window of deflate', async () => {
    const [one, other] = [1, 2].map((seed) => {
      const steps = fc.sample(fc.noBias(fc.integer({ min: 1, max: 999 })), { numRuns: 40_000, seed });
      const contacts = steps.map((step, index) => [1 + (index >> 3), 1 + (index >> 3) + step]);
      return mapText({ size: 6000, contacts });
    });
    expect(await usm(one, one)).toBeLessThan(0.02);
    expect(await usm(one, other)).toBeGreaterThan(0.9);
  });

  test.skipIf(noSharedData)('is symmetric, and puts a relative nearer than a stranger of the same size', async () => {
    const [trypsin, relative, stranger] = await Promise.all(
      ['1A0J_A', '3RP2_A', '1guy_A'].map((id) => mapOf(protein(id))),
    );
    const cut = mapText({ size: 224, contacts: pairsIn(stranger).filter(([, j]) => j <= 224) });
    expect(await usm(trypsin, relative)).toBe(await usm(relative, trypsin));
    expect(await usm(trypsin, relative)).toBeLessThan(await usm(trypsin, cut));
  });
});

test.each(['USM', 'MaxCMO'])('%s names the fault in a map', async (title) => {
  expect(await errorOf(title, [HAIRPIN, 'residues 3'])).toContain('first file is no contact map');
  expect(await errorOf(title, ['residues 3', 'residues 3\n1 4'])).toMatch(/Line 2 of the second.*from 1 to 3/);
});

describe('Hausdorff', () => {
  const geometry = (type, ...coordinates) => ({ type, coordinates });
  const ring = (x, y, side) => [0, 1, 2, 3, 0].map((at) => [x + side * (at % 3 > 0), y + side * (at > 1)]);
  const square = (x, y, side) => geometry('Polygon', ring(x, y, side));
  const features = (...geometries) => ({
    type: 'FeatureCollection',
    features: geometries.map((geometry) => ({ type: 'Feature', properties: {}, geometry })),
  });
  const line = (from, to) => geometry('LineString', [from, 0], [to, 0]);
  const points = (...places) => geometry('MultiPoint', ...places.map((x) => [x, 0]));
  const bowTie = geometry(
    'Polygon',
    [0, 2, 1, 3, 0].map((at) => ring(0, 0, 2)[at]),
  );
  const json = (...values) => values.map((value) => JSON.stringify(value));

  test.each([
    ['shifted squares', square(0, 0, 2), square(1, 1, 2), Math.SQRT2, 1 / 7],
    ['squares apart', square(0, 0, 1), square(3, 4, 1), 5, 0],
    ['a hole', square(0, 0, 4), geometry('Polygon', ring(0, 0, 4), ring(1, 1, 2)), 1, 3 / 4],
    ['features as one union', square(0, 0, 2), features(square(0, 0, 2), square(0, 0, 1), null), 0, 1],
    ['a ring that crosses itself', square(0, 0, 2), bowTie, 1, 1 / 2],
    ['a farthest point that is no vertex', line(0, 9), points(0, 6, 9), 3, 0],
    ['lines', line(0, 3), line(1, 5), 2, 2 / 5],
    ['points', points(0, 1), points(1, 2, 4), 3, 1 / 4],
  ])('%s', async (_name, first, second, distance, overlap) => {
    const { Distance, Overlap } = await run('Hausdorff', json(first, second));
    expect(Distance).toBeCloseTo(distance, 7);
    expect(Overlap).toBeCloseTo(overlap, 7);
  });

  test('names a file without geometry', async () => {
    expect(await errorOf('Hausdorff', json(line(0, 1), features()))).toContain('second file has no geometry');
  });
});

describe.skipIf(noSharedData)('real pairs', () => {
  const PAIRS = [
    ['1ard', '1zaa1'],
    ['d1cih__', 'd2pcbb_'],
  ];
  const SAVE = 'echo "$A" >a.pdb; echo "$B" >b.pdb';

  test.each(PAIRS)('Mustang gives for %s and %s what it gives for the whole files', async (...ids) => {
    const [A, B] = ids.map((id) => protein(id));
    const script = `${SAVE}; mustang -i a.pdb b.pdb -F fasta -r ON >log; cat results.rms_rot results.afasta`;
    const [table, ...entries] = (await inStructuresImage(script, { A, B })).split(/^>.*/m);
    const [top, bottom] = entries.map((entry) => entry.replace(/\s/g, ''));
    const { RMSD, Align, alignment } = await run('Mustang', [A, B]);
    expect(RMSD).toBe(Number(/1\| +--- +(\S+)/.exec(table)[1]));
    expect(Align).toBe([...top].filter((letter, at) => letter !== '-' && bottom[at] !== '-').length);
    expect(alignment.replace(/^>.*|\s/gm, '')).toBe(top + bottom);
  });

  test.each(PAIRS)("CE gives for %s and %s the RMSD of Biopython's CEAligner", async (...ids) => {
    const [A, B] = ids.map((id) => protein(id));
    const program = `from Bio.PDB import PDBParser, cealign
a, b = (PDBParser(QUIET=True).get_structure(name, name) for name in ("a.pdb", "b.pdb"))
aligner = cealign.CEAligner(); aligner.set_reference(a); aligner.align(b); print(aligner.rms)`;
    const { RMSD, Align, alignment } = await run('CE', [A, B]);
    expect(RMSD).toBeCloseTo(Number(await inStructuresImage(`${SAVE}; python3 -c '${program}'`, { A, B })), 2);
    expect(Align).toBeGreaterThanOrEqual(24);
    expect(pairsIn(alignment)).toHaveLength(Align);
  });
});

test.each(['TMalign', 'Mustang', 'CE'])('%s names the structure that is too short', async (title) => {
  const short = atomsIn(HAIRPIN).slice(0, 2).join('\n');
  expect(await errorOf(title, [HAIRPIN, short])).toContain('second structure has too few residues: 2');
});

describe.skipIf(noSharedData)('awkward files', () => {
  // TMalign leaves out the four MSE of 1A8O.
  test.each([
    ['1adz', 71, 71],
    ['1ABI_H', 252, 252],
    ['1LCD', 51, 51],
    ['2BEG', 26, 26],
    ['7DDO', 597, 597],
    ['1A8O', 70, 66],
    ['1ejg', 46, 46],
  ])('%s, gzipped, is its extracted chain of %i residues', async (id, residues, forTmalign) => {
    const file = gzipped('awkward', id);
    const { extracted } = await run('Extract', [file]);
    const [map, tmalign, mustang, ce] = await Promise.all([
      mapOf(file),
      ...['TMalign', 'Mustang', 'CE'].map((title) => run(title, [file, extracted])),
    ]);
    expect(map).toContain(`residues ${residues}\n`);
    expect(await mapOf(extracted)).toBe(map);
    expect(tmalign).toMatchObject({ TMscore: 1, TMscore2: 1, RMSD: 0, Align: forTmalign });
    expect(mustang).toMatchObject({ RMSD: 0, Align: residues });
    expect(ce).toMatchObject({ RMSD: 0, Align: residues - (residues % 8) });
  });

  test.each(['TMalign', 'Mustang', 'CE', 'Extract', 'ContactMap'])(
    '%s says that ions are no protein',
    async (title) => {
      const ions = protein('ions', 'awkward');
      const isPair = methods.find((each) => each.title === title).method.kind === 'comparison';
      const message = `The ${isPair ? 'second ' : ''}structure has no protein atoms`;
      expect(await errorOf(title, isPair ? [HAIRPIN, ions] : [ions])).toContain(message);
    },
  );
});
