import type { DataBlob } from '../../blob/blob.js';
import type { Scratch } from '../../blob/scratch.js';
import { ServiceError } from '../../common/errors.js';
import type { ContainerPlan, Outcome } from '../../runtime/invocation.js';
import { contentOf, type ReadyInputs } from '../simple-values.js';
import { Redactor } from './redactor.js';

/** Only the end of stdout is ever quoted, and all of it may be gigabytes of an output. */
const QUOTABLE_STDOUT = 4 * 1024 * 1024;

/** The secrets that one run's program knows, and so may print. */
export class RunSecrets {
  private constructor(
    readonly redactor: Redactor,
    private readonly scratch: Scratch,
    /** Whether the caller gave one. */
    readonly areCallers: boolean,
  ) {}

  /** Gives nothing if the program knows none. */
  static async of(plan: ContainerPlan, inputs: ReadyInputs, scratch: Scratch): Promise<RunSecrets | undefined> {
    const callers = [...inputs].flatMap(([{ secret }, values]) => (secret ? values.map(contentOf) : []));
    const operators = Object.values(plan.secretEnvironment ?? {}).map((value) => Buffer.from(value));
    if (callers.length + operators.length === 0) return undefined;
    const all = [...operators, ...(await Promise.all(callers.map((blob) => blob.bytes())))];
    return new RunSecrets(new Redactor(all), scratch, callers.length > 0);
  }

  static ofCaller(values: string[], scratch: Scratch): RunSecrets | undefined {
    return values.length
      ? new RunSecrets(new Redactor(values.map((value) => Buffer.from(value))), scratch, true)
      : undefined;
  }

  /** The outcome with streams that may be quoted. Cutting them first could leave half a secret. */
  async quotable({ stdout, stderr, ...rest }: Outcome): Promise<Outcome> {
    const redact = (blob: DataBlob, start = 0): Promise<DataBlob> =>
      this.scratch.collect(this.redactor.chunks(blob.chunks(start)));
    const start = Math.max(0, stdout.size - QUOTABLE_STDOUT);
    return { ...rest, stdout: await redact(stdout, start), stderr: await redact(stderr) };
  }

  async areIn(blob: DataBlob): Promise<boolean> {
    let at = 0;
    for await (const chunk of this.redactor.chunks(blob.chunks())) {
      if (!chunk.equals(await blob.slice(at, chunk.length))) return true;
      at += chunk.length;
    }
    return false;
  }

  /** For the messages that a back end words from what the program printed. */
  redactError(error: unknown): unknown {
    if (!(error instanceof ServiceError)) return error;
    error.message = this.redactor.text(error.message);
    error.stack &&= this.redactor.text(error.stack);
    return error;
  }
}
