import { execFileSync } from 'node:child_process';

/** One line for each package index that apt has downloaded: origin|label|address. */
export function listIndexes(): string {
  const format = '$(ORIGIN)|$(LABEL)|$(REPO_URI)';
  return execFileSync('apt-get', ['indextargets', '--format', format, 'Identifier: Packages'], { encoding: 'utf8' });
}

/**
 * Source lines for `suite` on the Debian mirrors that this machine uses. Third-party sources are left out, and so
 * are local ones, which a container could not reach. With no Debian mirror the list is empty.
 */
export function debianSources(indexes: string, suite: string): string[] {
  const rows = indexes.split('\n').map((line) => line.split('|'));
  const mirror = (wanted: string): string | undefined =>
    rows.find(([origin, label, uri]) => origin === 'Debian' && label === wanted && /^https?:/.test(uri ?? ''))?.[2];
  const main = mirror('Debian');
  const security = mirror('Debian-Security');
  if (!main) return [];
  return [`deb ${main} ${suite} main`, ...(security ? [`deb ${security} ${suite}-security main`] : [])];
}
