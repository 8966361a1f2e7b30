import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { confirm, runLoggedAsRoot, say } from './host.js';
import { SETUP_LOG } from './setup-log.js';

/** True on Debian, Ubuntu and their relatives. */
export function hasApt(): boolean {
  return existsSync('/etc/debian_version') && existsSync('/usr/bin/apt-get');
}

export function missingPackages(packages: string[]): string[] {
  return packages.filter((name) => {
    const query = spawnSync('dpkg-query', ['--show', '--showformat=${db:Status-Status}\n', name], { encoding: 'utf8' });
    return !query.stdout?.split('\n').includes('installed');
  });
}

/** Installs those of the packages that are missing. `purpose` completes "needed ...". */
export async function installPackages(packages: string[], purpose: string): Promise<void> {
  const missing = missingPackages(packages);
  if (missing.length === 0) return;
  await confirm(`These packages are needed ${purpose} and will be installed: ${missing.join(' ')}.`);
  say(`Installing. The output of apt goes to ${SETUP_LOG}.`);
  await updatePackageLists();
  const apt = ['apt-get', '-o', 'DPkg::Lock::Timeout=300', 'install', '-qq', '--no-install-recommends', '--no-remove'];
  await runLoggedAsRoot('env', 'DEBIAN_FRONTEND=noninteractive', ...apt, ...missing);
}

export async function updatePackageLists(): Promise<void> {
  // One unreachable third-party source fails the update; the step that needs the lists will say if that matters.
  await runLoggedAsRoot('apt-get', 'update', '-qq').catch(() => undefined);
}
