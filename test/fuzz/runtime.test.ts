import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect } from 'vitest';
import { watchProgress } from '../../src/execution/container/progress.js';
import { AnswerReader } from '../../src/runtime/docker/resident/answer.js';
import { splitAnswer } from '../../src/runtime/resident-items.js';
import { exitValueIn } from '../../src/runtime/slurm/control.js';
import { Controller } from '../../src/runtime/slurm/controller.js';
import { cut, cuts, editedText, textOf } from '../support/arbitraries.js';
import { temporaryFolder } from '../support/files.js';
import { property, readsOrRefuses } from '../support/properties.js';

property(
  "a resident program's answer ends at its delimiter wherever it is cut",
  [textOf([...'EOS\nü']), fc.constantFrom('\n', 'EOS\n', 'EOE', 'üü'), fc.boolean(), cuts],
  (text, delimiterOut, includeDelim, places) => {
    const [answer] = (text + delimiterOut).split(delimiterOut);
    const reader = new AnswerReader({ delimiterOut, includeDelim, bufferLimit: 99 });
    for (const piece of cut(Buffer.from(answer + delimiterOut + (delimiterOut.endsWith('\n') ? '' : '\r\n')), places))
      reader.push(piece);
    expect(String(reader.answer)).toBe(answer + (includeDelim ? delimiterOut : ''));
  },
);

property(
  'progress is read the same wherever it is cut',
  [fc.array(fc.tuple(fc.nat(100), textOf([...'aü🌍'], 3, 1), fc.constantFrom('\n', '\r', '\r\n'))), cuts],
  (lines, places) => {
    const reports = [];
    const watch = watchProgress(/^(?<percent>\d+)% (?<message>.*)/, (report) => reports.push(report));
    cut(Buffer.from(lines.map(([percent, message, end]) => `${percent}% ${message}${end}`).join('')), places).forEach(
      watch,
    );
    expect(reports).toEqual(lines.map(([percent, message]) => ({ percent, message })));
  },
);

property(
  'a joined answer is split into the answers that it was made of',
  [fc.array(textOf([...'aü \n']), { minLength: 1 }), fc.boolean()],
  (texts, includeInternalDelim) => {
    const answers = texts.map((text) => `${text}\nEOS\n`);
    const pieces = splitAnswer(Buffer.from(answers.join('')), texts.length, {
      internalDelimiterOut: /^EOS\n/,
      includeInternalDelim,
    });
    expect(pieces.map(String)).toEqual(includeInternalDelim ? answers : texts.map((text) => `${text}\n`));
  },
);

const queued = fc.record({
  id: fc.nat().map(String),
  state: fc.constantFrom('RUNNING', 'PENDING', 'FAILED'),
  reason: textOf([...'a (),:']),
});
const strangers = fc.array(textOf([...'a1| \n']));
property(
  "our jobs are found in squeue's listing, whatever the user's others are called",
  [fc.array(queued), strangers],
  async (jobs, names) => {
    const lines = [
      ...jobs.map(({ id, state, reason }, at) => `${id}|${state}|dockwps-${at}|${reason}\n`),
      ...names.map((name) => `1|RUNNING|${name}|None\n`),
    ];
    const listing = await Object.assign(new Controller({}), { call: async () => lines.sort().join('') }).list();
    expect(jobs.map((_, at) => listing.get(`dockwps-${at}`))).toEqual(jobs);
  },
);

const folder = temporaryFolder();
readsOrRefuses(
  "only a whole report of a Slurm job's exit gives an exit value",
  [editedText(['exit 0', 'exit 12', 'exit 137', 'stopped a', 'unwritten stdout'])],
  async (text) => {
    writeFileSync(join(folder, 'report'), text);
    const value = await exitValueIn(folder, {});
    expect(value).toBe(/^exit \d{1,3}$/.test(text) ? Number(text.slice(5)) : undefined);
  },
  { share: 0.25 },
);
