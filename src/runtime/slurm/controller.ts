import { execFile } from 'node:child_process';
import { userInfo } from 'node:os';
import { ServiceError, Unavailable } from '../../common/errors.js';
import { type Deferred, deferred } from '../../common/promises.js';
import type { SlurmSettings } from '../runtime.js';
import { hasEnded, type QueuedJob } from './states.js';

const COMMAND_TIMEOUT_MS = 120_000;
const LEAST_PAUSE_MS = 500;
/** A job inherits sbatch's variables, and the server's may hold its secrets. */
const PASSED_ON = /^(PATH|HOME|USER|LOGNAME|LD_LIBRARY_PATH|SLURM_(CONF|CONF_SERVER|JWT)|(APPTAINER|CONTAINERS)_\w+)$/;
const NO_ANSWER = /Unable to contact|Socket timed out|Connection refused|Zero Bytes|standby mode|temporarily/i;

/** This user's jobs, by name. Slurm lists one for some minutes after its end. */
export type Listing = Map<string, QueuedJob>;

export function controllerDown(): ServiceError {
  return new ServiceError('engineUnavailable', 'The Slurm controller does not answer.');
}

/** Slurm's commands. However many jobs wait for news, one squeue call at a time serves them all. */
export class Controller {
  private awaited?: Deferred<Listing>;
  private timer?: NodeJS.Timeout;
  private isListing = false;
  private isHurried = false;
  private lastEnd = 0;

  constructor(private readonly settings: SlurmSettings) {}

  /** Gives the job's id. The operator's options come last, and so win over a definition's needs. */
  async submit(needs: string[], own: string[], script: string[]): Promise<string> {
    const { slurmPartition, slurmAccount, slurmOption } = this.settings;
    const chosen = [slurmPartition && `--partition=${slurmPartition}`, slurmAccount && `--account=${slurmAccount}`];
    const options = [...needs, ...chosen.flatMap((each) => each || []), ...slurmOption, ...own];
    return /^\d*/.exec(await this.call('sbatch', ['--parsable', ...options, ...script]))?.[0] ?? '';
  }

  async cancel(name: string): Promise<void> {
    await this.call('scancel', [`--name=${name}`]);
  }

  async version(): Promise<string> {
    return (await this.call('sbatch', ['--version'])).trim();
  }

  /** A listing that is begun after this call. */
  next(): Promise<Listing> {
    this.awaited ??= deferred();
    this.schedule();
    return this.awaited.promise;
  }

  /** As `next`, but without the usual pause. */
  soon(): Promise<Listing> {
    this.isHurried = true;
    return this.next();
  }

  close(): void {
    clearTimeout(this.timer);
  }

  private schedule(): void {
    if (this.isListing || !this.awaited) return;
    const pause = Math.min(this.settings.slurmPoll * 1000, this.isHurried ? LEAST_PAUSE_MS : Infinity);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.poll(), this.lastEnd + pause - Date.now());
  }

  private async poll(): Promise<void> {
    const { resolve, reject } = this.awaited as Deferred<Listing>;
    [this.awaited, this.isHurried, this.isListing] = [undefined, false, true];
    await this.list().then(resolve, reject);
    [this.isListing, this.lastEnd] = [false, Date.now()];
    this.schedule();
  }

  private async list(): Promise<Listing> {
    const options = ['--noheader', '--all', '--states=all', '--me', '--format=%i|%T|%j|%r'];
    const rows = (await this.call('squeue', options)).split('\n').map((line) => line.split('|'));
    const listing: Listing = new Map();
    for (const [id = '', state = '', name = '', reason = ''] of rows) {
      // A crash during sbatch can leave two jobs of one name, of which the later to start ends at once.
      const twin = listing.get(name);
      if (!twin || hasEnded(twin)) listing.set(name, { id, state, reason });
    }
    return listing;
  }

  private call(program: string, args: string[]): Promise<string> {
    const passed = Object.entries(process.env).filter(([name]) => PASSED_ON.test(name));
    // Charliecloud needs it, and a service may lack it.
    const env = { USER: userInfo().username, ...Object.fromEntries(passed) };
    return new Promise((resolve, reject) => {
      execFile(program, args, { env, timeout: COMMAND_TIMEOUT_MS, maxBuffer: 2 ** 28 }, (error, stdout, stderr) => {
        if (!error) resolve(stdout);
        else if (error.code === 'ENOENT')
          reject(new Unavailable('runtime', `Slurm's command ${program} is not installed on the server.`));
        else if (error.killed || error.signal || NO_ANSWER.test(stderr)) reject(controllerDown());
        else {
          const said = stderr.replaceAll(`${program}: error: `, '').trim().replaceAll('\n', '; ');
          reject(
            new Unavailable(
              'runtime',
              `${program === 'sbatch' ? 'Slurm refused the job' : `Slurm's ${program} failed`}: ${said}.`,
            ),
          );
        }
      });
    });
  }
}
