import { DataError } from '../../common/errors.js';
import { formatSize } from '../../common/limits.js';
import { withTimeout } from '../../common/promises.js';
import { Semaphore } from '../../common/semaphore.js';
import { SubprocessPool } from '../../subprocess/pool.js';
import type { Script, ScriptResult } from './script.js';

const MOST_AT_ONCE = 8;
/** Starting another subprocess takes longer than most expressions do. */
const PATIENCE_MS = 300;
/** For Node itself, and for the texts that go in and out. */
const OVERHEAD = 1024 ** 3;

export interface ExpressionLimits {
  expressionMemory: number;
  expressionTimeout: number;
}

/** Runs JavaScript in QuickJS, in subprocesses that start when they are first needed. */
export class Interpreter {
  private readonly subprocesses: SubprocessPool<Script, ScriptResult>;
  private readonly quickLane = new Semaphore(1);

  constructor(private readonly limits: ExpressionLimits) {
    const bounds = { documentMemory: limits.expressionMemory + OVERHEAD, documentTimeout: limits.expressionTimeout };
    const words = { subject: 'the expression', memoryFlag: '--expression-memory', timeFlag: '--expression-timeout' };
    this.subprocesses = new SubprocessPool('cwl/expressions/subprocess.js', bounds, { size: MOST_AT_ONCE, ...words });
  }

  /** Gives the result as JSON. Throws a DataError if the script fails or passes a limit. */
  async run(script: Omit<Script, 'memory'>, signal: AbortSignal): Promise<string> {
    const memory = this.limits.expressionMemory;
    const release = await this.quickLane.acquire(signal);
    const running = this.subprocesses.run({ ...script, memory }, signal);
    void withTimeout(PATIENCE_MS, running).then(release);
    const result = await running;
    if ('json' in result) return result.json;
    throw new DataError(
      result.isOutOfMemory
        ? `the expression needs over ${formatSize(memory)} (--expression-memory)`
        : `the expression failed: ${result.thrown}`,
    );
  }

  close(): void {
    this.subprocesses.close();
  }
}
