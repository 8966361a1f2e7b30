import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { isRoot } from '../../src/setup/host.js';
import { dockwps, execute } from './cli.js';
import { startInTree, USER } from './tree.js';

/** Without systemd, Slurm can use only the first version of cgroups. */
export const LIMITS_MEMORY = existsSync('/sys/fs/cgroup/memory/memory.limit_in_bytes');

const settingsFor = (node) => ({
  'slurm.conf': `ClusterName=test
SlurmctldHost=${hostname().split('.')[0]}(127.0.0.1)
SlurmUser=root
StateSaveLocation=/var/spool/slurmctld
SlurmdParameters=config_overrides
ProctrackType=proctrack/${LIMITS_MEMORY ? 'cgroup' : 'linuxproc'}
TaskPlugin=task/${LIMITS_MEMORY ? 'cgroup' : 'none'}
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
MailProg=/bin/true
MessageTimeout=3
KillWait=1
ReturnToService=2
NodeName=${node} NodeAddr=127.0.0.1 NodeHostname=${hostname().split('.')[0]} CPUs=4 RealMemory=16000
PartitionName=usual Nodes=ALL Default=YES
PartitionName=closed Nodes=ALL State=DOWN
`,
  'cgroup.conf': LIMITS_MEMORY
    ? 'CgroupPlugin=cgroup/v1\nConstrainRAMSpace=yes\nConstrainSwapSpace=yes\n'
    : 'CgroupPlugin=disabled\n',
});

/** A Slurm of one node. Its commands are put on the PATH, and each call of them is logged. */
export async function startSlurm(name, images) {
  const node = `dockwps-${name}`;
  const service = await startInTree('slurm', { ...settingsFor(node), node });
  const [bin, calls, shared] = ['bin', 'calls', 'shared'].map((each) => join(service.folder, each));
  const enter = `p=$(pgrep -P "$(cat ${service.folder}/pid)"); exec ${isRoot() ? '' : 'sudo -n '}nsenter -t "$p" -m -n -p -r -w`;
  const asRoot = (...words) =>
    execute('sh', ['-c', `${enter} "$@"`, 'sh', ...words], { env: { PATH: '/usr/sbin:/usr/bin:/sbin:/bin' } });
  mkdirSync(bin);
  writeFileSync(calls, '');
  for (const command of ['sbatch', 'squeue', 'scancel']) {
    // No site runs jobs as root, so a server that is root hands its folder over first.
    const handOver = isRoot() && command === 'sbatch' ? `chown -Rhf ${USER}:1000 ${shared}` : '';
    const asUser = `-S ${USER} -G 1000 env USER=researcher HOME=${service.folder}/state /usr/bin/${command}`;
    writeFileSync(
      join(bin, command),
      `#!/bin/sh\necho "${command} $*" >>${calls}\n${handOver}\n${enter} ${asUser} "$@"\n`,
    );
    chmodSync(join(bin, command), 0o755);
  }
  process.env.PATH = `${bin}:${process.env.PATH}`;
  await service.once(
    async () => (await asRoot('sinfo', '--noheader', '--format=%t')).stdout.includes('idle'),
    async () => {
      const { code, stderr } = await dockwps(['images', 'export', ...images, '--slurm-folder', shared]);
      expect(code, stderr).toBe(0);
    },
  );
  return {
    node,
    shared,
    asRoot,
    remove: service.remove,
    calls: (command) =>
      readFileSync(calls, 'utf8')
        .split('\n')
        .filter((line) => line.startsWith(command)),
    folders: () => (existsSync(join(shared, 'jobs')) ? readdirSync(join(shared, 'jobs')) : []),
    /** Those that have not ended. */
    jobs: async () => (await asRoot('squeue', '--noheader', '--format=%i')).stdout.split('\n').filter(Boolean),
  };
}
