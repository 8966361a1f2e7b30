import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import tls from 'node:tls';
import { onTestFinished, vi } from 'vitest';
import { temporaryFolder } from './files.js';

/** A new key, and a certificate for 127.0.0.1 that nobody has signed but itself. */
export function loopbackCertificate() {
  const cwd = temporaryFolder();
  const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', 'key', '-out', 'cert'], { cwd, stdio: 'pipe' });
  return { key: readFileSync(join(cwd, 'key')), cert: readFileSync(join(cwd, 'cert')) };
}

/** For the rest of the test. Node reads NODE_EXTRA_CA_CERTS only as it starts. */
export function trust({ cert }) {
  const { connect } = tls;
  const spy = vi.spyOn(tls, 'connect').mockImplementation((options) => connect({ ...options, ca: cert }));
  onTestFinished(() => spy.mockRestore());
}
