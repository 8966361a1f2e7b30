// The part of `npm start` and `npm test` that runs once the sources are compiled.
import { existsSync } from 'node:fs';
import { messageOf } from '../common/errors.js';
import type { Engine } from '../runtime/docker/engine/engine.js';
import { compiledLauncher } from '../runtime/docker/launcher/volume.js';
import { hasApt, installPackages } from './apt.js';
import { ensureEngine } from './ensure-engine.js';
import { say } from './host.js';
import { buildImages } from './shipped-images.js';

/** The Debian packages that each option asks for. */
const PACKAGES = [
  { option: '--tests', user: 'the tests', names: ['busybox-static', 'libxml2-utils', 'xsltproc', 'unzip', 'openssl'] },
  {
    option: '--peers',
    user: 'the tests against other software',
    names: [
      ...['chromium', 'postgresql', 'docker-registry', 'docker-compose', 'gdal-bin', 'phylip', 'cwltool'],
      ...['openssh-client', 'mmdebstrap', 'debian-archive-keyring'],
      ...['python3-owslib', 'python3-scipy', 'python3-zeep', 'python3-msgpack', 'python3-protobuf', 'python3-prov'],
      ...['qgis', 'python3-qgis', 'qgis-providers', 'fonts-dejavu-core'],
    ],
  },
  { option: '--checks', user: 'the checks of the QGIS plugin', names: ['black', 'flake8', 'mypy', 'python3-qgis'] },
  {
    option: '--bench',
    user: 'the benchmarks',
    names: [
      'busybox-static',
      'gdal-bin',
      'gunicorn',
      'tm-align',
      'python3-pywps',
      'wrk',
      'postgresql',
      'cwltool',
      'cgi-mapserver',
    ],
  },
];

/** What the README's first request needs. The server builds the others. */
async function firstImages(engine: Engine): Promise<string[]> {
  return existsSync(compiledLauncher((await engine.connect()).architecture)) ? ['echo'] : ['echo', 'launcher'];
}

try {
  const engine = await ensureEngine();
  for (const { user, names } of PACKAGES.filter(({ option }) => process.argv.includes(option))) {
    if (hasApt()) await installPackages(names, `by ${user}`);
    else say(`For ${user}, install your system's equivalents of these Debian packages: ${names.join(' ')}.`);
  }
  await buildImages(engine, process.argv.includes('--first') ? await firstImages(engine) : []);
} catch (error) {
  say(`Set-up failed. ${messageOf(error)}`);
  process.exitCode = 1;
}
