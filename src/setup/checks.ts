import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { errorCode, messageOf } from '../common/errors.js';
import { packagePath } from '../common/package-root.js';
import { type Endpoint, PRIVATE_ENGINE_URL } from '../runtime/docker/engine/endpoint.js';
import type { Engine } from '../runtime/docker/engine/engine.js';
import { JOIN_DOCKER_GROUP, probeInTurn } from './probe.js';
import { imageNames, imageTag } from './shipped-images.js';

export interface Finding {
  level: 'ok' | 'warning' | 'problem';
  text: string;
  remedy?: string;
}

const NATIVE_MODULES = {
  'better-sqlite3': "new (require('better-sqlite3'))(':memory:').close()",
  libxmljs2: "require('libxmljs2').parseXml('<a/>')",
};

export function checkNode(version: string = process.versions.node): Finding {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  if (major > 20 || (major === 20 && minor >= 19)) return { level: 'ok', text: `Node ${version}` };
  return { level: 'problem', text: `Node ${version} is too old`, remedy: 'Install Node 20.19 or later.' };
}

/** Each loads in a child process, as a module built for another Node can crash whoever loads it. */
export function checkNativeModules(): Promise<Finding[]> {
  const check = ([name, script]: [string, string]): Promise<Finding> =>
    new Promise((done) => {
      execFile(process.execPath, ['-e', script], { cwd: packagePath() }, (error, _stdout, stderr) => {
        if (!error) return done({ level: 'ok', text: `${name} loads` });
        done({
          level: 'problem',
          text: `${name} does not load: ${/^\w*Error: (.*)/m.exec(stderr)?.[1] ?? error.signal ?? stderr.trim()}`,
          remedy: `Install python3, make and g++, allow the module's install script, and run "npm rebuild ${name}".`,
        });
      });
    });
  return Promise.all(Object.entries(NATIVE_MODULES).map(check));
}

export async function checkEngine(endpoints: Endpoint[]): Promise<{ engine?: Engine; findings: Finding[] }> {
  const probes = await probeInTurn(endpoints);
  const found = probes.find((result) => result.state === 'up');
  const findings = probes.map((result): Finding => {
    const { url } = result;
    if (result.state === 'up') return { level: 'ok', text: `${result.name} at ${url}` };
    if (found) return { level: 'ok', text: `Passed over ${url}: ${result.reason}` };
    return { level: 'problem', text: `Docker at ${url}: ${result.reason}`, remedy: engineRemedy(url, result.state) };
  });
  if (found) findings.push(...(await checkLimits(found.engine)));
  return { engine: found?.engine, findings };
}

function engineRemedy(url: string, state: string): string {
  if (url === PRIVATE_ENGINE_URL) return 'In a checkout, "npm start" starts this private engine and gives you access.';
  return state === 'denied' ? JOIN_DOCKER_GROUP : 'Install and start Docker, or set DOCKER_HOST to a running engine.';
}

async function checkLimits(engine: Engine): Promise<Finding[]> {
  return Object.entries(await engine.enforcedLimits()).map(([controller, isEnforced]): Finding => {
    const name = { pids: 'process', cpu: 'CPU' }[controller] ?? controller;
    if (isEnforced) return { level: 'ok', text: `The engine enforces ${name} limits` };
    return {
      level: 'warning',
      text: `The engine cannot enforce ${name} limits, so one execution can exhaust its machine`,
      remedy: `Enable the cgroup controller "${controller}"; a rootless engine needs it delegated under cgroup v2.`,
    };
  });
}

/** Writes and removes a file, since permissions do not show a full or read-only disk. */
export async function checkDataFolder(folder: string): Promise<Finding> {
  const path = resolve(folder);
  let existing = path;
  while (!existsSync(existing)) existing = dirname(existing);
  try {
    const trial = await mkdtemp(join(existing, '.doctor-'));
    await writeFile(join(trial, 'trial'), 'trial').finally(() => rm(trial, { recursive: true }));
    return { level: 'ok', text: `The data folder ${path} ${existing === path ? 'is writable' : 'can be created'}` };
  } catch (error) {
    return {
      level: 'problem',
      text: `The data folder ${path} cannot be written (${errorCode(error) ?? messageOf(error)})`,
      remedy: `Make ${existing} a folder with free space that this user may write to, or choose another with --data.`,
    };
  }
}

export async function checkImage(engine: Engine, title: string, imageId: string): Promise<Finding> {
  try {
    if (await engine.findImage(imageId)) return { level: 'ok', text: `${title}: the image ${imageId} is present` };
  } catch (error) {
    const text = `${title}: the image ${imageId} cannot be inspected: ${messageOf(error)}`;
    return { level: 'problem', text, remedy: 'Check "imageId" in the definition.' };
  }
  const shipped = imageNames().find((name) => [imageId, `${imageId}:latest`].includes(imageTag(name)));
  return {
    level: 'problem',
    text: `${title}: the image ${imageId} is missing`,
    remedy: shipped ? `Run "dockwps images build ${shipped}".` : `Build it, or run "docker pull ${imageId}".`,
  };
}
