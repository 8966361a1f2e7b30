import { randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, messageOf, ServiceError } from '../../common/errors.js';
import { unlessAborted } from '../../common/promises.js';
import type { ContainerPlan } from '../invocation.js';
import { readPart } from './control.js';
import type { Controller, Listing } from './controller.js';
import { removeFolder } from './image-store.js';
import { FORGOTTEN, hasEnded, type QueuedJob, statusOf } from './states.js';

/** The same for every job. It reads each run's command as data, and never evaluates it. */
const SCRIPT = `#!/bin/bash
cd "$1" && mkdir claimed || exit 1
# Podman's helper process ends with the job that started it, so no two jobs may share its state.
own=$(mktemp -d) || exit 1
trap 'rm -rf "$own"' EXIT
export XDG_RUNTIME_DIR=$own XDG_DATA_HOME=$own
for run in run-*; do
  command=()
  while IFS= read -r -d '' word; do command+=("$word"); done <"$run/command"
  "\${command[@]}" </dev/null >"$run/runner.log" 2>&1
  [ "$SECONDS" -lt "$2" ] || break
done
: >ended
`;
/** For starting the container. The launcher itself holds the program to its time limit. */
const SPARE_SECONDS = 60;
const LOOK_MS = 250;
/** For so long, NFS may deny a file that another machine has made. */
const FILE_DELAY_MS = 70_000;
const CANCEL_WAIT_MS = 60_000;

export interface JobRecord {
  /** The instance that made it. */
  owner: string;
  fingerprint?: string;
}

export interface Watcher {
  signal: AbortSignal;
  /** Called often while the job may be running. */
  follow(): Promise<unknown>;
  onWaiting?(message: string | undefined): void;
}

export function needsOf({ cpus = 1, memory, gpus }: ContainerPlan, seconds: number): string[] {
  return [
    ...['--nodes=1', '--ntasks=1', `--cpus-per-task=${Math.ceil(cpus)}`, `--mem=${Math.ceil(memory / 2 ** 20)}M`],
    `--time=${Math.ceil((seconds + SPARE_SECONDS) / 60)}`,
    // A job that has a node to itself gets all of its GPUs.
    ...(gpus === 'all' ? ['--gres=gpu:1', '--exclusive'] : gpus ? [`--gres=gpu:${gpus}`] : []),
  ];
}

/** One sbatch job and its folder, which holds all that another server needs to take it up. */
export class SlurmJob {
  /** That of our own job. */
  readonly jobId: string;
  private readonly name: string;
  private id = '';

  constructor(
    readonly folder: string,
    private readonly controller: Controller,
  ) {
    const [, jobId = '', token] = /^(.*)\.([^.]*)$/.exec(basename(folder)) ?? [];
    [this.jobId, this.name] = [jobId, `dockwps-${token}`];
  }

  static newFolder(parent: string, jobId: string): string {
    return join(parent, `${jobId}.${randomUUID()}`);
  }

  async create(record: JobRecord): Promise<void> {
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    await writeFile(this.path('record.json'), JSON.stringify(record));
  }

  record(): Promise<JobRecord | undefined> {
    return readFile(this.path('record.json'), 'utf8')
      .then(JSON.parse)
      .catch(() => undefined);
  }

  runFolder(index: number): string {
    return this.path(`run-${String(index).padStart(5, '0')}`);
  }

  /** Whether it may have been submitted, and has not been given up. */
  isLive(): Promise<boolean> {
    return this.has('script');
  }

  /** No run is begun after `seconds`. */
  async submit(needs: string[], seconds: number): Promise<void> {
    const { folder, name } = this;
    await writeFile(this.path('script'), SCRIPT);
    const own = [`--job-name=${name}`, `--chdir=${folder}`, '--output=slurm.log', '--no-requeue'];
    const script = [this.path('script'), folder, String(Math.ceil(seconds))];
    // Slurm may have taken the job although its answer was lost.
    this.id = await this.controller
      .submit(needs, own, script)
      .catch(async (error: unknown) => ((await this.withdraw()) ? Promise.reject(error) : ''));
    await writeFile(this.path('id'), this.id);
  }

  /** A server may have died just after sbatch, and before it had stored the id. */
  async wasSubmitted(): Promise<boolean> {
    this.id = await readFile(this.path('id'), 'utf8').catch(() => '');
    return !!this.id || (await this.controller.soon()).has(this.name) || this.has('claimed');
  }

  async untilEnded({ signal, follow, onWaiting }: Watcher): Promise<QueuedJob> {
    let [job, told]: [QueuedJob?, string?] = [];
    for (;;) {
      const next = this.controller.next().catch((error: unknown) => messageOf(error));
      const isPending = job?.state === 'PENDING';
      const news = await (isPending ? unlessAborted(next, signal) : this.lookUntil(next, follow, signal));
      // A job goes on while the controller is away.
      if (typeof news !== 'string') job = await this.entryIn(news);
      const status = typeof news === 'string' ? `${news} Its job ${this.id} is still awaited.` : job && statusOf(job);
      if (status !== told) onWaiting?.(status);
      told = status;
      if (job && hasEnded(job)) break;
    }
    const since = Date.now();
    while (job.state === 'COMPLETED' && !(await this.has('ended')) && Date.now() - since < FILE_DELAY_MS)
      await sleep(LOOK_MS, undefined, { signal });
    await follow();
    if (['COMPLETED', 'FAILED'].includes(job.state) && !(await this.has('ended'))) throw await this.scriptFailure();
    return job;
  }

  /** Makes sure, without the controller, that a job which has not begun never will. False if it has begun. */
  async withdraw(): Promise<boolean> {
    const failure = await mkdir(this.path('claimed')).catch(errorCode);
    if (failure === 'EEXIST') return false;
    await this.giveUp();
    // They may hold secrets.
    for (const name of await this.names()) if (name.startsWith('run-')) await removeFolder(this.path(name));
    return true;
  }

  /** Throws if the controller is down. The folder then stays, so that a sweep tries again. */
  async discard({ hasEnded: isOver = false } = {}): Promise<void> {
    await this.giveUp();
    if (!isOver) await this.withdraw();
    if (!isOver && (await this.has('discarded'))) await this.cancel();
    await removeFolder(this.folder);
  }

  private async giveUp(): Promise<void> {
    await rename(this.path('script'), this.path('discarded')).catch(
      (error: unknown) => errorCode(error) === 'ENOENT' || Promise.reject(error),
    );
  }

  private async cancel(): Promise<void> {
    await this.controller.cancel(this.name);
    // The program may write into the folder until it has been killed.
    for (const since = Date.now(); Date.now() - since < CANCEL_WAIT_MS; ) {
      const job = (await this.controller.soon()).get(this.name);
      if (!job || hasEnded(job)) return;
    }
  }

  private async lookUntil<T>(next: Promise<T>, follow: Watcher['follow'], signal: AbortSignal): Promise<T> {
    for (let isHurried = false; ; ) {
      await follow();
      if (!isHurried && (await this.has('ended'))) isHurried = !!this.controller.soon();
      const news = await unlessAborted(Promise.race([next, sleep(LOOK_MS)]), signal);
      if (news) return news;
    }
  }

  private async entryIn(listing: Listing): Promise<QueuedJob> {
    const listed = listing.get(this.name);
    this.id = listed?.id ?? this.id;
    return listed ?? { id: this.id, state: (await this.has('ended')) ? 'COMPLETED' : FORGOTTEN, reason: '' };
  }

  private async scriptFailure(): Promise<ServiceError> {
    const said = String(await readPart(this.path('slurm.log'), 0, 2000)).trim();
    if (await this.has('claimed'))
      return new ServiceError('interrupted', `The Slurm job ${this.id} broke off${said ? `: ${said}` : '.'}`);
    const hint = 'It may be that its node does not share the folder of --slurm-folder.';
    return new ServiceError('processUnavailable', `The Slurm job ${this.id} failed to start. ${said || hint}`);
  }

  /** Listing the folder makes NFS look again. */
  private async has(name: string): Promise<boolean> {
    return (await this.names()).includes(name);
  }

  private names(): Promise<string[]> {
    return readdir(this.folder).catch((error) => (errorCode(error) === 'ENOENT' ? [] : Promise.reject(error)));
  }

  private path(name: string): string {
    return join(this.folder, name);
  }
}
