import { posix } from 'node:path';
import { chunksOfAll, type DataBlob, MemoryBlob } from '../../blob/blob.js';
import { sha256Of } from '../../blob/hash.js';
import { DataError, quote, ServiceError } from '../../common/errors.js';
import { tooLarge } from '../../common/limits.js';
import { isWithin } from '../../common/paths.js';
import { unlessAborted } from '../../common/promises.js';
import { outputTooLarge } from '../../execution/container/invocation.js';
import { tailOf } from '../../execution/container/last-words.js';
import type { Provenance } from '../../execution/provenance.js';
import type { Invocation, Outcome } from '../../runtime/invocation.js';
import { type Context, faultAt } from '../expressions/evaluator.js';
import { type Entry, isFolder, walk } from '../files/entries.js';
import { textOf } from '../json.js';
import type { CommandLineTool } from '../model.js';
import type { Run } from '../run.js';
import { type Fields, filesIn } from '../values.js';
import { Collector, type EndedTool } from './collect.js';
import { commandLine } from './command-line.js';
import { LeftFiles } from './left-files.js';
import { inputFolder, type Layout, layoutOf, type ToolPlans } from './plans.js';
import { demandsOf, grantFor } from './resources.js';
import { Stage, setPaths, stageInputs } from './stage.js';
import { type Placement, workDirOf } from './work-dir.js';

const OUTDIR = 'output directory';
const LOGGED_STDOUT = 16 * 1024;
const EMPTY = new MemoryBlob('');

/** One run of a CommandLineTool: its files, its command line, its container and its outputs. */
export class ToolRun {
  private readonly context: Context;
  private readonly streams: EndedTool['streams'] = {};
  private layout!: Layout;
  private stage!: Stage;
  private placements: Placement[] = [];

  constructor(
    private readonly tool: CommandLineTool,
    inputs: Fields,
    private readonly plans: ToolPlans,
    private readonly run: Run,
  ) {
    this.context = { requirements: tool.requirements, inputs };
  }

  async outputs(): Promise<Fields> {
    const { tool, context, plans, run } = this;
    const { evaluator, execution, redaction } = run;
    const { runtime, settings } = plans.services;
    const { jobId, scratch, signal, note } = execution;
    const root = await runtime.rootFor?.(scratch);
    const layout = layoutOf(tool, root);
    this.layout = layout;
    const files = filesIn(context.inputs);
    for (const [index, file] of files.entries()) setPaths(file, inputFolder(layout, index));
    context.runtime = { outdir: layout.outdir, tmpdir: layout.tmpdir };
    const grant = grantFor(tool, await demandsOf(tool, context, evaluator), settings, plans.isConfined);
    grant.notes.forEach(note);
    Object.assign(context.runtime, grant.reserved);
    this.placements = await workDirOf(tool, context, layout.outdir, run);
    await this.stageFiles().catch((error: unknown) =>
      Promise.reject(error instanceof DataError ? faultAt(tool, error.message) : error),
    );

    const needs = { grant, layout, foreign: [...this.stage.foreign], hasSecrets: !!redaction };
    const { plan, image } = await unlessAborted(plans.checked(tool, needs), signal);
    const own = await commandLine(tool, context, evaluator);
    const argv = (own.length ? own : (image.defaultArguments ?? [])).map((word) => this.passable(word, 'An argument'));
    const redact = redaction?.redactor.stream();
    const log = (chunk?: Buffer): void => {
      const bytes = redact ? redact(chunk) : chunk;
      if (bytes?.length) execution.onLog?.(bytes);
    };
    const invocation: Invocation = {
      ...{ jobId, plan, argv, root, scratch, signal, onStderr: log },
      ...this.stage.forInvocation(),
      environment: await this.environment(),
      stdin: await this.stdin(),
      wanted: [{ key: OUTDIR, path: layout.outdir, members: '', isWhole: true }],
      onWaiting: (message) => execution.onProgress?.({ message }),
      timeoutSeconds: grant.seconds,
      timeoutSetBy: 'ToolTimeLimit, --timeout',
      capFor: (what) => ({
        bytes: settings.maxOutput,
        error: () => outputTooLarge(what, settings.maxOutput, '--max-output'),
      }),
    };
    execution.onProvenance?.(async () => ({
      ...{ image: plan.image, imageId: image.imageId, inputs: await this.hashes() },
      argv: [...image.entrypoint, ...argv].map((word) => redaction?.redactor.text(word) ?? word),
    }));
    execution.onPhase?.('run');
    const outcome = await runtime.run(invocation, async (ended) => ended).finally(log);
    execution.onPhase?.('outputs');
    return this.collect(outcome);
  }

  private async stageFiles(): Promise<void> {
    const { tool, context, layout, placements, run } = this;
    const { evaluator } = run;
    const stage = new Stage(Object.values(layout), this.plans.services.settings.containerDisk);
    this.stage = stage;
    await stageInputs(stage, context.inputs, placements, run);
    for (const name of ['stdout', 'stderr'] as const) {
      const expression = tool[name];
      if (!expression) continue;
      const written = await evaluator.text(expression, context);
      const path = posix.resolve(layout.outdir, written);
      if (path === layout.outdir || !isWithin(path, layout.outdir))
        throw faultAt(expression, `expected a name inside the output directory, found ${quote(written)}`);
      // The tool sees the file, as it would if the stream went straight into it.
      if (!stage.entries.has(path)) stage.put(path, { blob: EMPTY });
      this.streams[name] = path;
    }
  }

  private passable(text: string, what: string): string {
    const { limits } = this.run.execution;
    if (Buffer.byteLength(text) >= limits.maxArgument) throw tooLarge(`${what} of the tool`, limits, 'maxArgument');
    if (text.includes('\0'))
      throw new ServiceError('invalidParameter', `${what} cannot hold a NUL character, found in ${quote(text)}.`);
    return text;
  }

  private async environment(): Promise<Record<string, string>> {
    const variables: [string, string][] = [];
    for (const [name, expression] of this.tool.requirements.EnvVarRequirement?.variables ?? []) {
      const value = await this.run.evaluator.value(expression, this.context);
      if (value !== null) variables.push([name, this.passable(textOf(value), 'A variable')]);
    }
    return Object.fromEntries(variables);
  }

  private async stdin(): Promise<DataBlob[]> {
    const { stdin } = this.tool;
    const path = stdin && (await this.run.evaluator.value(stdin, this.context));
    if (!stdin || path === undefined || path === null || path === '/dev/null') return [];
    const entry =
      typeof path === 'string' ? this.stage.entries.get(posix.resolve(this.layout.outdir, path)) : undefined;
    if (entry && !isFolder(entry)) return [entry.blob];
    throw faultAt(stdin, `expected the path of one of the tool's files, found ${quote(textOf(path))}`);
  }

  private async hashes(): Promise<Provenance['inputs']> {
    const { store, secrets } = this.run;
    const hashes: Provenance['inputs'] = [];
    for (const [id, value = null] of Object.entries(this.context.inputs)) {
      const entries = filesIn(value).flatMap((file) => walk('', store.entryOf(file)));
      const text = textOf(value);
      // A password can be guessed from its hash.
      if (value === null || secrets.values.some(([, secret]) => text.includes(secret))) continue;
      const blobs = entries.length
        ? entries.flatMap(([, entry]) => (isFolder(entry) ? [] : entry.blob))
        : [new MemoryBlob(text)];
      for (const blob of blobs) hashes.push({ id, size: blob.size, sha256: await sha256Of(blob) });
    }
    return hashes;
  }

  private async collect(outcome: Outcome): Promise<Fields> {
    const { tool, context, layout, streams, run } = this;
    const { execution, store, redaction } = run;
    const { exitValue } = outcome;
    const quotable = (await redaction?.quotable(outcome)) ?? outcome;
    const stdout = streams.stdout ? '' : await tailOf(quotable.stdout, LOGGED_STDOUT);
    if (stdout) execution.onLog?.(Buffer.from(`\n--- stdout ---\n${stdout}\n`));
    const stderr = await tailOf(quotable.stderr);
    if (!tool.successCodes.includes(exitValue) && (exitValue !== 0 || tool.failCodes.includes(0))) {
      const words = stderr || (await tailOf(quotable.stdout));
      const hint = /Read-only file system/i.test(words)
        ? '\nA tool can write only to its output directory, /tmp and /var/tmp.'
        : '';
      throw new ServiceError(
        'programFailed',
        `The program failed with exit value ${exitValue}${words ? `:\n${words}` : '.'}${hint}`,
        undefined,
        outcome,
      );
    }

    const found = outcome.files.get(OUTDIR);
    const left = new LeftFiles(layout.outdir, found && 'members' in found ? found.members : [], this.stage.entries);
    for (const [path, blob] of await this.streamFiles(outcome, left))
      left.put({ name: posix.relative(layout.outdir, path), blob });
    const ended = {
      tool,
      left,
      streams,
      outdir: layout.outdir,
      context: { ...context, runtime: { ...context.runtime, exitCode: exitValue } },
    };
    try {
      const outputs = await new Collector(ended, run).outputs();
      for (const { path, content, writable } of tool.requirements.InplaceUpdateRequirement?.isOn
        ? this.placements
        : []) {
        const entry = writable && typeof content !== 'string' && left.entryAt(path);
        if (entry) store.update(content.location as string, entry);
      }
      return outputs;
    } catch (error) {
      if (error instanceof ServiceError && error.code === 'invalidOutput' && stderr)
        error.message += ` Its stderr ends:\n${stderr}`;
      throw error instanceof DataError ? faultAt(tool, error.message) : error;
    }
  }

  /** What the streams have written, after anything that the tool itself has put into their files. */
  private async streamFiles(outcome: Outcome, left: LeftFiles): Promise<Map<string, DataBlob>> {
    const contents = new Map<string, DataBlob>();
    for (const name of ['stdout', 'stderr'] as const) {
      const path = this.streams[name];
      if (!path) continue;
      const [staged, written] = [this.stage.entries.get(path), left.entryAt(path)].map((entry?: Entry) =>
        entry && !isFolder(entry) ? entry.blob : EMPTY,
      );
      const before = contents.get(path) ?? (staged?.size ? EMPTY : (written as DataBlob));
      const parts = [before, outcome[name]].filter(({ size }) => size > 0);
      contents.set(
        path,
        parts.length > 1 ? await this.run.execution.scratch.collect(chunksOfAll(parts)) : (parts[0] ?? EMPTY),
      );
    }
    return contents;
  }
}
