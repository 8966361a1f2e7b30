import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

const root = resolve(import.meta.dirname, '../../../shared/data');

/** For `skipIf`. In CI nothing is skipped, so missing data fails there. */
export const noSharedData = !existsSync(root) && !process.env.CI;

export const sharedPath = (...parts) => join(root, ...parts);
export const sharedText = (...parts) => readFileSync(sharedPath(...parts), 'utf8');
