import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { temporaryFolder } from '../support/files.js';
import { groupsOf, measuresOf, packageXml, runPackage, set } from '../support/packages.js';
import { noSharedData, sharedPath, sharedText } from '../support/shared-data.js';

const table = (name) =>
  sharedText('proteins/families', name)
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split('\t'));
const compare = (files, ...sets) =>
  runPackage(temporaryFolder({ 'package.xml': packageXml('structure', files, ...sets) }));

describe.skipIf(noSharedData)('real structures', () => {
  test("all 153 pairs have TM-align's own numbers, and both kinds of consensus recover the five families", {
    timeout: 180_000,
  }, async () => {
    const members = table('families.tsv');
    const { xml, read } = await compare(
      Object.fromEntries(members.map(([id, file]) => [id, sharedPath('proteins/families', file)])),
      set('TMalign'),
    );
    const expected = table('tmalign.tsv').map(([one, other, , , TMscore, TMscore2, RMSD, Align]) => [
      `${one} ${other}`,
      { TMscore, TMscore2, RMSD, Align },
    ]);
    expect(expected).toHaveLength(153);
    expect(measuresOf(xml)).toEqual(Object.fromEntries(expected));
    expect(xml.all('results[@ref_id2][1]/method/file/@name').map(read)).toEqual([
      expect.stringMatching(/TM-score/),
      expect.stringMatching(/rotat/i),
    ]);

    const families = [...new Set(members.map(([, , family]) => family))].map((name) =>
      members
        .filter(([, , family]) => family === name)
        .map(([id]) => id)
        .sort()
        .join(' '),
    );
    expect(families).toHaveLength(5);
    for (const tree of ['TotalEvidence', 'TotalConsensus'])
      expect(Object.keys(groupsOf(read(`consensus/${tree}.nwk`)))).toEqual(expect.arrayContaining(families));
  });

  test('awkward files give results, or a message that says why not', { timeout: 180_000 }, async () => {
    const names = readdirSync(sharedPath('proteins/awkward')).filter((name) => name.endsWith('.gz'));
    const { xml } = await compare(
      Object.fromEntries(names.map((name) => [name.split('.')[0], sharedPath('proteins/awkward', name)])),
      set('TMalign'),
      set('USM'),
    );
    for (const [pair, measures] of Object.entries(measuresOf(xml)))
      expect(Object.keys(measures).length > 4, pair).toBe(!pair.includes('ions'));
    const messages = xml.all("results[@ref_id='ions' or @ref_id2='ions']/method/message");
    expect(messages.length).toBeGreaterThan(14);
    for (const message of messages) expect(message).toMatch(/protein|C-alpha|gave nothing for "ions"/i);
  });
});
