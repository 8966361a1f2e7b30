import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { execute } from '../../support/cli.js';
import { IMAGES } from '../../support/images.js';
import { keepsTheRuntimeContract, openForTest } from '../../support/runtime-contract.js';
import { startSlurm } from '../../support/slurm.js';
import { USER } from '../../support/tree.js';

// Debian has no Apptainer.
const hasMicromamba = !spawnSync('micromamba', ['--version']).error;
const apptainer = () => join(slurm.shared, '../apptainer');
if (!hasMicromamba) test.skip('Apptainer, which is installed with micromamba');

let slurm;
beforeAll(async () => {
  slurm = await startSlurm('contract', [IMAGES.plain]);
  if (hasMicromamba) {
    const installed = await execute('micromamba', [
      'create',
      '-qy',
      '-p',
      apptainer(),
      '--override-channels',
      '-c',
      'conda-forge',
      'apptainer',
    ]);
    expect(installed.code, installed.stderr).toBe(0);
  }
  return slurm.remove;
}, 600_000);

const on = (slurmRunner, mode, more = {}) => ({
  mode,
  settings: () => ({
    slurmFolder: slurm.shared,
    slurmOption: [],
    slurmRunner,
    slurmPoll: 1,
    slurmRunnerCommand: slurmRunner === 'apptainer' ? join(apptainer(), 'bin/apptainer') : undefined,
  }),
  ...more,
});

function ownerOf(name) {
  try {
    return JSON.parse(readFileSync(join(slurm.shared, 'jobs', name, 'record.json'))).owner;
  } catch {
    return undefined;
  }
}

test.each(['bubblewrap', 'podman', 'charliecloud', ...(hasMicromamba ? ['apptainer'] : [])])(
  'under %s, a sealed tool is a user with a name and not root, finds its host, and cannot change the image',
  async (runner) => {
    // Where the tests run as root, the jobs do not.
    const asUser = vi.spyOn(process, 'getuid').mockReturnValue(USER);
    onTestFinished(() => asUser.mockRestore());
    const { plan, run } = await openForTest('slurm', on(runner, 'sealed'));
    const text = 'id -u; id -un >/dev/null && echo named; hostname -i; touch /bin/new || echo refused';
    const { stdout } = await run({ plan: { ...plan, insteadOfRoot: '65534:65534' }, argv: ['sh', '-c', text] });
    expect(String(await stdout.bytes())).toMatch(/^[1-9]\d*\nnamed\n127\..*\nrefused\n$/);
  },
);

keepsTheRuntimeContract('slurm', {
  ways: {
    bubblewrap: on('bubblewrap', 'sealed'),
    'bubblewrap with a resident program': on('bubblewrap', 'resident'),
    podman: on('podman', 'fresh'),
    ...(hasMicromamba && { apptainer: on('apptainer', 'fresh') }),
    charliecloud: on('charliecloud', 'fresh', { mountsWritable: true }),
  },
  leftovers: async (instance) => [
    ...slurm.folders().filter((name) => ownerOf(name) === instance),
    ...(await slurm.jobs()),
  ],
  async leaveBehind(owner) {
    const folder = join(slurm.shared, 'jobs', `left.${owner}`);
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'record.json'), JSON.stringify({ owner }));
  },
  hasImages: true,
  linkMember: { link: 'a.txt' },
});
