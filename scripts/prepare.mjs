// npm runs this after installing in a checkout, before packing, and when installing from a git URL.
import { existsSync } from 'node:fs';
import { ensureCompiled } from './bootstrap/compile.mjs';

// `npm ci --omit=dev` beside a finished build has no compiler, and needs none.
const onlyRuns = !existsSync('node_modules/typescript') && existsSync('dist/cli/main.js');
if (!onlyRuns) ensureCompiled(process.cwd());
