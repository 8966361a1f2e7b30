import type { Definition } from './definition.js';

/** Stored cache and journal keys are made from fingerprints, so this order must not change. Other keys follow. */
const FIRST_KEYS =
  `title aliases abstract version keywords examples imageId workingDirectory entrypoint environment user
  network limits exitValueHandler stderrHandler stdoutHandler errorPattern progress workerLabels cache method pool input
  output file command retries poolName`.split(/\s+/);

/** The same text for the same definition, wherever its file lies and whatever its labels are. */
export function fingerprintOf({ implementation, ...description }: Definition): string {
  const order = Object.fromEntries(FIRST_KEYS.map((key) => [key, undefined]));
  // Neither of these changes a result, so stored results hold whichever is written.
  const alike = implementation.kind === 'container' && {
    pool: { ...implementation.pool, mode: implementation.pool.mode.replace('sealed', 'fresh') },
    exitValueHandler: implementation.exitValueHandler ?? 'ignore',
  };
  const keys = { ...order, ...description, ...implementation, ...alike, kind: undefined, file: '', poolName: '' };
  return textOf({ ...unlabelled(keys), input: keys.input.map(unlabelled), output: keys.output.map(unlabelled) });
}

/** None of these keys changes a result, so they must not discard those that are stored. */
function unlabelled(part: object): object {
  return { ...part, label: undefined, readOnly: undefined, style: undefined };
}

/** JSON that keeps the patterns. */
export function textOf(value: unknown): string {
  return JSON.stringify(value, (_, part) => (part instanceof RegExp ? part.source : part));
}
