import { IMAGES } from './images.js';

export const stdout = (type = 'string', more = {}) => ({ title: 'out', readFrom: 'stdout', type, ...more });
export const fileOutput = (title, type, path, more = {}) => ({ title, readFrom: 'file', type, path, ...more });
export const argument = (title, type = 'string', more = {}) => ({ title, useAs: 'commandLineArgument', type, ...more });
export const stdin = (type = 'string', more = {}) => ({ title: 'in', useAs: 'stdin', type, ...more });
export const fileInput = (title, type, path, more = {}) => ({ title, useAs: 'file', type, path, ...more });

export function program(title, commandToExecute, more = {}) {
  return { title, imageId: IMAGES.plain, commandToExecute, output: [stdout()], ...more };
}

/** A shell script, whose arguments are the inputs. */
export function script(title, text, more = {}) {
  return program(title, ['sh', '-c', text, 'sh'], more);
}

/** Gives back what it gets on stdin. */
export function passThrough(title, type, more = {}) {
  return program(title, 'cat', { input: [stdin(type, more)], output: [stdout(type, more)] });
}

/** Prints each argument in brackets. */
export function showArguments(title, input, more = {}) {
  return script(title, 'for word; do printf "[%s]" "$word"; done', { input, ...more });
}

/** For a test that is not about pools: one container serves all its runs. A definition that has a pool keeps it. */
export const sealed = (definition) => ({ pool: { mode: 'sealed' }, ...definition });
