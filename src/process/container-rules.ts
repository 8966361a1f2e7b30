import { posix } from 'node:path';
import { isWithin } from '../common/paths.js';
import type { ContainerDefinition, InputDefinition } from './definition.js';
import type { Findings } from './findings.js';

/** Mounts are read-only, so nothing that is written may lie in one. */
export function checkMounts({ implementation, input, output }: ContainerDefinition, { reject }: Findings): void {
  const { mounts = {}, workingDirectory } = implementation;
  const written = [
    ...input.map(({ path }, index) => ({ key: `input[${index}].path`, path })),
    ...output.map(({ path }, index) => ({ key: `output[${index}].path`, path })),
  ];
  const targets = Object.keys(mounts);
  for (const target of targets) {
    const isInside = (path = ''): boolean => isWithin(posix.join(path), target);
    const outer = targets.find((other) => target.startsWith(`${other}/`));
    if (outer) reject(`mounts.${target}`, `expected a path outside the mount ${outer}`);
    for (const { key, path } of written) {
      if (isInside(path?.startsWith('/') ? path : path && posix.join(workingDirectory ?? '', path)))
        reject(key, `expected a path outside the read-only mount ${target}`);
    }
  }
}

/** These keys would publish a secret input's value, or cut it into pieces that no log could be searched for. */
export function checkSecret(input: InputDefinition, { method }: ContainerDefinition, { reject }: Findings): void {
  if (!input.secret) return;
  for (const key of ['default', 'defaultList', 'allowed'] as const) {
    if (input[key] === undefined) continue;
    const remedy = 'for a key of your own, use "environment" with {"secret": "NAME"}';
    reject(key.replace('List', ''), `expected none on a secret input, since descriptions show it; ${remedy}`);
  }
  if (input.maxOccurs > 1) reject('maxOccurs', 'expected 1 on a secret input');
  for (const key of ['separator', 'splitAtSpaces'] as const) {
    if (input[key]) reject(key, 'expected none on a secret input');
  }
  if (!['string', 'int', 'file', 'json'].includes(input.type))
    reject('type', `expected string, int, file or json for a secret input, found ${input.type}`);
  if (method) reject('secret', "expected none in a method, since a comparison's results list its parameters");
}
