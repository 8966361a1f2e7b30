import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import ssh2 from 'ssh2';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { Engine } from '../../../src/runtime/docker/engine/engine.js';
import { dockwps } from '../../support/cli.js';
import { program, stdin } from '../../support/definitions.js';
import { temporaryFolder } from '../../support/files.js';
import { loopbackCertificate } from '../../support/tls.js';

const TEXT = 'abc'.repeat(100_000);
let engineUrl;
beforeAll(async () => {
  engineUrl = (await new Engine().connect()).url;
});

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

function runCat(env, mode = 'fresh') {
  const cwd = temporaryFolder({ 'cat.json': program('cat', 'cat', { input: [stdin()], pool: { mode } }), in: TEXT });
  return dockwps(['run', 'cat.json', 'in=@in'], { cwd, env }).then((ended) => ({
    ...ended,
    isCopied: ended.code === 0 && readFileSync(join(cwd, 'out.txt'), 'utf8') === TEXT,
  }));
}

/** The real ssh, with settings of its own, and a server that runs the real docker CLI. */
async function sshHost({ isKnown }) {
  const hostKey = ssh2.utils.generateKeyPairSync('rsa', { bits: 2048 });
  const logins = [];
  const server = new ssh2.Server({ hostKeys: [hostKey.private] }, (client) => {
    client.on('error', () => {});
    client.on('authentication', (attempt) => {
      logins.push(attempt.username);
      attempt.accept();
    });
    client.on('session', (acceptSession) =>
      acceptSession().on('exec', (accept, _reject, { command }) => {
        const channel = accept();
        const child = spawn('sh', ['-c', command], { env: { ...process.env, DOCKER_HOST: engineUrl } });
        channel.pipe(child.stdin.on('error', () => {}));
        child.stdout.pipe(channel, { end: false });
        client.on('close', () => child.kill());
        child.on('close', (code) => {
          channel.exit(code ?? 1);
          channel.end();
        });
      }),
    );
  });
  const port = await listening(server);
  const folder = temporaryFolder({ known: isKnown ? `[127.0.0.1]:${port} ${hostKey.public}\n` : '' });
  const real = String(execFileSync('sh', ['-c', 'command -v ssh'])).trim();
  writeFileSync(join(folder, 'ssh'), `#!/bin/sh\nexec ${real} -F none -o UserKnownHostsFile=${folder}/known "$@"\n`);
  chmodSync(join(folder, 'ssh'), 0o755);
  return { logins, env: { DOCKER_HOST: `ssh://analyst@127.0.0.1:${port}`, PATH: `${folder}:${process.env.PATH}` } };
}

test.each(['fresh', 'sealed'])('a %s program runs on an engine over SSH', async (mode) => {
  const { env, logins } = await sshHost({ isKnown: true });
  const { isCopied, stderr } = await runCat(env, mode);
  expect(isCopied, stderr).toBe(true);
  expect([...new Set(logins)]).toEqual(['analyst']);
});

test('a host whose key is not known is refused', async () => {
  const { env, logins } = await sshHost({ isKnown: false });
  expect(await runCat(env)).toMatchObject({ code: 1, stderr: expect.stringContaining('Host key verification failed') });
  expect(logins).toEqual([]);
});

test('an engine over TLS needs only ca.pem, which must vouch for it', async () => {
  const certificate = loopbackCertificate();
  const server = createServer({ ...certificate, allowHalfOpen: true }, (client) => {
    const onward = connect({ path: engineUrl.replace('unix://', ''), allowHalfOpen: true });
    client.on('error', () => onward.destroy()).pipe(onward);
    onward.on('error', () => client.destroy()).pipe(client);
  });
  const DOCKER_HOST = `tcp://127.0.0.1:${await listening(server)}`;
  const trusting = ({ cert }) => ({
    DOCKER_HOST,
    DOCKER_TLS_VERIFY: '1',
    DOCKER_CERT_PATH: temporaryFolder({ 'ca.pem': cert }),
  });
  const { isCopied, stderr } = await runCat(trusting(certificate));
  expect(isCopied, stderr).toBe(true);
  expect((await runCat(trusting(loopbackCertificate()))).stderr).toContain('SELF_SIGNED');
});
