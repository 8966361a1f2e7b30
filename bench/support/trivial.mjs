import { IMAGE } from './engine.mjs';

const base = {
  imageId: IMAGE,
  exitValueHandler: 'errorIfNotZero',
  output: [{ title: 'out', type: 'string', readFrom: 'stdout' }],
};
const input = (useAs, more = {}) => [{ title: 'text', type: 'string', useAs, ...more }];

export const echo = (title, more = {}) => ({
  ...base,
  title,
  commandToExecute: 'echo',
  input: input('commandLineArgument'),
  ...more,
});

export const sealed = echo('sealed', { pool: { mode: 'sealed' } });

export const resident = {
  ...base,
  title: 'resident',
  commandToExecute: 'cat',
  input: input('stdin'),
  pool: { mode: 'resident' },
};

export const coldCopy = {
  ...base,
  title: 'cold',
  commandToExecute: 'cp in out',
  input: input('file', { path: 'in' }),
  output: [{ title: 'out', type: 'string', readFrom: 'file', path: 'out' }],
  pool: { prestart: 0 },
};

/** Waits rather than computes, so that two cores can hold many at once. */
export const waiter = (seconds, prestart) => ({
  ...echo('wait'),
  commandToExecute: ['sh', '-c', `sleep ${seconds}; echo "$1"`, 'sh'],
  pool: { mode: 'shared', prestart },
});
