// The part of `npm start` and `npm test` that runs once the sources are compiled.
import { messageOf } from '../common/errors.js';
import { hasApt, installPackages } from './apt.js';
import { ensureEngine } from './ensure-engine.js';
import { say } from './host.js';
import { buildImages } from './shipped-images.js';

/** The Debian packages that the tests use. */
const TEST_PACKAGES = ['busybox-static', 'libxml2-utils', 'python3-owslib'];

try {
  const engine = await ensureEngine();
  if (process.argv.includes('--tests')) {
    if (hasApt()) await installPackages(TEST_PACKAGES, 'by the tests');
    else say(`The tests need your system's equivalents of these Debian packages: ${TEST_PACKAGES.join(' ')}.`);
  }
  await buildImages(engine, []);
} catch (error) {
  say(`Set-up failed. ${messageOf(error)}`);
  process.exitCode = 1;
}
