import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onCleanUp, temporaryFolder } from './resources.mjs';

/** Debian's PyWPS under gunicorn with two workers. Its limits on parallel requests are lifted. */
export async function startPyWps(image, engineUrl) {
  const folder = temporaryFolder();
  const config = join(folder, 'pywps.cfg');
  const sections = [
    `[server]\nworkdir=${folder}\noutputpath=${folder}\nparallelprocesses=-1\nmaxprocesses=-1`,
    '[logging]\nlevel=ERROR',
  ];
  writeFileSync(config, `${sections.join('\n')}\n`);
  const env = {
    ...process.env,
    BENCH_IMAGE: image,
    BENCH_CONFIG: config,
    DOCKER_HOST: engineUrl,
    PYTHONDONTWRITEBYTECODE: '1',
  };
  const args = ['-m', 'gunicorn', '--workers=2', '--bind=127.0.0.1:0', `--chdir=${import.meta.dirname}`, 'pywps_app'];
  const child = spawn('/usr/bin/python3', args, { env, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  onCleanUp(() => {
    child.kill();
    return exited;
  });
  return new Promise((resolve, reject) => {
    let log = '';
    child.stderr.on('data', (chunk) => {
      log = (log + chunk).slice(-10_000);
      const url = /Listening at: (\S+)/.exec(log)?.[1];
      if (url) resolve({ url });
    });
    exited.then(() => reject(new Error(log)));
  });
}
