import { memoize } from '../../common/promises.js';
import { type ContainerDefinition, type OutputDefinition, overlooksExitValue } from '../../process/definition.js';
import type { Outcome } from '../../runtime/invocation.js';
import type { CheckedRequest } from '../check-request.js';
import type { Execution } from '../context.js';
import { keepOutputs } from '../kept-outputs.js';
import { deliverOutputs } from '../outputs.js';
import type { Content, OutputValue } from '../request.js';
import type { RunSecrets } from '../secrets/run-secrets.js';
import { extrasOf, judgeOutcome } from './handlers.js';
import { hintsFor, SEALED_HINTS } from './hints.js';
import { lastWords, readsStdout, tailOf } from './last-words.js';
import { watchProgress } from './progress.js';
import { readOutput } from './read-outputs.js';

const LOGGED_STDOUT = 16 * 1024;
const LONGEST_SIGN = 30;

/** Takes what one run of a program prints and leaves, and makes of it the job's log, progress, messages and outputs. */
export class ProgramRun {
  private readonly watch?: (chunk: Buffer) => void;
  /** The hints for what the program has printed of the limits of a sealed container. */
  private readonly refusedWrites = new Set<string>();
  private lastPrinted = '';
  private readonly redact?: (chunk?: Buffer) => Buffer;

  constructor(
    private readonly request: CheckedRequest<ContainerDefinition>,
    private readonly execution: Execution,
    private readonly secrets?: RunSecrets,
  ) {
    const { progress } = request.definition.implementation;
    const { onProgress, note } = execution;
    this.watch = progress && onProgress && watchProgress(progress, onProgress);
    this.redact = secrets?.redactor.stream();
    if (secrets) this.execution = { ...execution, note: (message) => note(secrets.redactor.text(message)) };
  }

  /** What a caller's secret has fetched is for that caller alone. */
  get keepsOutputs(): boolean {
    return !!this.execution.onKept && !this.secrets?.areCallers;
  }

  readonly onStderr = (chunk: Buffer): void => this.report(this.redact?.(chunk) ?? chunk);

  endStderr(): void {
    if (this.redact) this.report(this.redact());
  }

  /** Throws if the run counts as a failure. */
  readonly accept = async (outcome: Outcome): Promise<OutputValue[]> => {
    const { request, execution, secrets } = this;
    const { definition, outputs } = request;
    execution.onPhase?.('outputs');
    this.endStderr();
    const quotable = (await secrets?.quotable(outcome)) ?? outcome;
    if (quotable.stdout.size && !readsStdout(definition))
      execution.onLog?.(Buffer.from(`\n--- stdout ---\n${await tailOf(quotable.stdout, LOGGED_STDOUT)}\n`));
    await judgeOutcome(definition, outcome, quotable, execution.log);
    const ended = { outcome: { ...outcome, stderr: quotable.stderr }, quotable, secrets };
    const contents = new Map<OutputDefinition, Promise<Content | undefined>>();
    const read = (output: OutputDefinition, reader = execution): Promise<Content | undefined> =>
      memoize(contents, output, () => readOutput(definition, output, ended, reader));
    const values = await deliverOutputs(outputs, read, execution, (asked) => extrasOf(asked, quotable));
    if (this.keepsOutputs) {
      const quiet = { ...execution, note(): void {} };
      const kept = await keepOutputs(definition.output, (output) => read(output, quiet), execution.jobId);
      execution.onKept?.(kept);
    }
    if (outcome.exitValue !== 0 && overlooksExitValue(definition)) {
      const exit = `The program ended with exit value ${outcome.exitValue}, so it may have failed.`;
      const why = 'The job counts as a success because the definition has no exitValueHandler.';
      execution.note(`${exit} ${why}${await lastWords(definition, quotable)}`);
    } else
      for (const hint of this.refusedWrites)
        execution.note(`The program reported a file that it could not write, so its result may be incomplete. ${hint}`);
    return values;
  };

  /** The outcome with no secret in it but those in its outputs. */
  async storable(outcome: Outcome): Promise<Outcome> {
    const quotable = (await this.secrets?.quotable(outcome)) ?? outcome;
    return readsStdout(this.request.definition)
      ? { ...quotable, stdout: outcome.stdout }
      : { ...quotable, answers: undefined };
  }

  private report(bytes: Buffer): void {
    if (bytes.length === 0) return;
    this.watch?.(bytes);
    const { implementation } = this.request.definition;
    if (implementation.pool.mode === 'sealed') {
      this.lastPrinted = this.lastPrinted.slice(-LONGEST_SIGN) + bytes.toString('latin1');
      for (const hint of hintsFor(this.lastPrinted, implementation, SEALED_HINTS)) this.refusedWrites.add(hint);
    }
    this.execution.onLog?.(bytes);
  }
}
