import { DataError, ServiceError } from '../common/errors.js';
import { memoize } from '../common/promises.js';
import { type CheckedRequest, named, type PlannedOutput } from '../execution/check-request.js';
import type { Execution } from '../execution/context.js';
import type { Implementer } from '../execution/executor.js';
import { checkedContent, deliverOutputs } from '../execution/outputs.js';
import type { Content } from '../execution/request.js';
import {
  type ExecuteRequest,
  type GivenValue,
  inline,
  type OutputValue,
  type ReferenceValue,
  type RequestedOutput,
} from '../execution/request.js';
import { wantedBy } from '../execution/wanted.js';
import { OCTET_STREAM } from '../formats/format.js';
import { isSameType } from '../formats/media-types.js';
import type { Definition } from '../process/definition.js';
import { type InputDescription, isComplex, type OutputDescription } from '../process/description.js';
import { ownFormat } from '../process/offers.js';
import { asProduced, type Connection, carry, contentOfStep } from '../workflow/connect.js';
import type { Step, StepResult } from '../workflow/graph.js';
import { runGraph } from '../workflow/run-graph.js';
import { type Call, type CallOutput, callsNeededBy } from './calls.js';
import { checkCalls, outputOf } from './check-calls.js';
import type { PlannedChain } from './plan.js';
import { describeRemote, type RemoteDefinition } from './remote/describe.js';
import { remoteRequest } from './remote/request.js';

type Results = ReadonlyMap<string, StepResult>;

export const chainImplementer: Implementer = {
  run: (request, execution) => new ChainRun(request as CheckedRequest<PlannedChain>, execution).run(),
  imageOf: async () => '',
};

/** Turns a planned chain into a graph, and its steps' results into the job's outputs. */
class ChainRun {
  private readonly chain: PlannedChain['implementation'];
  private readonly remotes = new Map<string, RemoteDefinition>();
  private readonly fetched = new Map<ReferenceValue, Promise<GivenValue>>();
  private connections = new Map<CallOutput, Connection>();

  constructor(
    private readonly request: CheckedRequest<PlannedChain>,
    private readonly execution: Execution,
  ) {
    this.chain = request.definition.implementation;
  }

  async run(): Promise<OutputValue[]> {
    const { execution } = this;
    const { calls } = this.chain;
    for (const { id, process, isRemote } of calls)
      if (isRemote && !this.remotes.has(process))
        this.remotes.set(process, await describeRemote(process, id, execution));
    this.connections = await checkCalls(calls, this.definitionOf, execution.limits);
    const wanted = this.wantedOfSteps();
    const steps = calls.map(
      (call): Step => ({
        id: call.id,
        needs: callsNeededBy(call).map(({ id }) => id),
        jobs: async (results) => ({ count: 1, request: () => this.requestOf(call, wanted.get(call) ?? [], results) }),
      }),
    );
    execution.onPhase?.('run');
    const results = await runGraph(steps, execution);
    execution.onPhase?.('outputs');
    return this.deliver(results);
  }

  private readonly definitionOf = (call: Call): Definition =>
    (this.chain.definitionOf(call) ?? this.remotes.get(call.process)) as Definition;

  /** The step that makes one of the job's outputs, and what it is to that step. */
  private sourceOf({ title }: OutputDescription): { call: Call; output: OutputDescription; asked: RequestedOutput } {
    const isIt = ({ published }: RequestedOutput): boolean => published?.title === title;
    const call = this.chain.calls.find(({ published }) => published.some(isIt)) as Call;
    const asked = call.published.find(isIt) as RequestedOutput;
    return { call, asked, output: outputOf(this.definitionOf(call), { asked }) };
  }

  private wantedOfSteps(): Map<Call, RequestedOutput[]> {
    const wanted = new Map<Call, RequestedOutput[]>(this.chain.calls.map((call) => [call, []]));
    for (const [{ call }, { output, sent }] of this.connections)
      wanted.get(call)?.push({ id: output.title, ...asProduced(output, sent) });
    for (const { definition, choice } of this.request.outputs) {
      const { call, output, asked } = this.sourceOf(definition);
      const hint = !call.isRemote
        ? { mimeType: choice?.format.mimeTypes[0] }
        : asked.mimeType
          ? asked
          : ownHint(output, definition);
      wanted.get(call)?.push({ id: output.title, ...asProduced(output, hint) });
    }
    return wanted;
  }

  private async requestOf(call: Call, outputs: RequestedOutput[], results: Results): Promise<ExecuteRequest> {
    const definition = this.definitionOf(call);
    const inputs: { id: string; value: GivenValue }[] = [];
    for (const { id, value } of call.inputs) {
      const given =
        value.kind === 'call'
          ? await this.carried(value, call, results)
          : [await this.shared(value as GivenValue, named(definition, 'input', id))];
      for (const each of given) inputs.push({ id, value: each });
    }
    const request = { processId: call.process, inputs, outputs, depth: this.chain.depth + 1 };
    return call.isRemote ? remoteRequest(definition as RemoteDefinition, request) : request;
  }

  /** Nothing for an optional output that was not produced. */
  private async carried(source: CallOutput, to: Call, results: Results): Promise<GivenValue[]> {
    const connection = this.connections.get(source) as Connection;
    const value = valueIn(results, source.call, connection.output);
    if (value) return carry(value, connection, this.execution);
    this.execution.note(
      `The step "${source.call.id}" did not produce its output "${connection.output.title}", so the input "${connection.input.title}" of the step "${to.id}" goes without that value.`,
    );
    return [];
  }

  /** A workflow's input that several steps take is fetched once, so that all of them get the same data. */
  private shared(value: GivenValue, input: InputDescription): GivenValue | Promise<GivenValue> {
    // The assets of STAC are fetched from where the reference leads, and with its headers.
    if (value.kind !== 'reference' || !isComplex(input.type) || input.stac) return value;
    if (this.chain.calls.flatMap(({ inputs }) => inputs).filter((each) => each.value === value).length < 2)
      return value;
    return memoize(this.fetched, value, async () => {
      const { fetcher, owner, scratch, signal, note } = this.execution;
      const context = { inputTitle: input.title, wanted: wantedBy(input, value), owner, scratch, signal, note };
      const { blob, contentType, fileName, crs, isOwnResult } = await fetcher.fetch(value, context);
      const { mimeType, schema, encoding, href } = value;
      return {
        ...inline('bytes', blob),
        mimeType,
        schema,
        encoding,
        origin: { contentType, fileName, crs, isOwnResult, href },
      };
    });
  }

  private async deliver(results: Results): Promise<OutputValue[]> {
    const found = (definition: OutputDescription): OutputValue | undefined => {
      const { call, output } = this.sourceOf(definition);
      return valueIn(results, call, output);
    };
    const planned = this.request.outputs.map((output): PlannedOutput => {
      const { definition, choice } = output;
      const value = found(definition);
      // Another server, or a CWL tool, says only now what an untyped file is.
      const isUntyped = choice?.mimeType === OCTET_STREAM && value && !value.members;
      const fileName = definition.fileName && value?.givenName;
      return {
        ...output,
        definition: fileName ? { ...definition, fileName } : definition,
        fileName,
        choice: isUntyped ? { ...choice, mimeType: value.mimeType } : choice,
      };
    });
    const read = async (definition: OutputDescription): Promise<Content | undefined> => {
      const value = found(definition);
      if (!value || !this.sourceOf(definition).call.isRemote) return value && contentOfStep(value, definition);
      if (value.box && definition.type === 'bbox') return value;
      return checkedContent(definition, value.blob, this.execution).catch((error: unknown) => {
        if (!(error instanceof DataError)) throw error;
        throw new ServiceError(
          'invalidOutput',
          `The output "${definition.title}" is invalid: ${error.message}.`,
          definition.title,
        );
      });
    };
    return deliverOutputs(planned, read, this.execution);
  }
}

function valueIn(results: Results, { id }: Call, { title }: OutputDescription): OutputValue | undefined {
  return results.get(id)?.[0]?.find((value) => value.id === title);
}

/** Of another server's formats, the one that is the declared output's own, or else its default. */
function ownHint({ mimeTypes = [] }: OutputDescription, declared: OutputDescription): { mimeType?: string } {
  const own = isComplex(declared.type) ? ownFormat(declared).mimeTypes : [];
  return { mimeType: mimeTypes.find((offered) => own.some((name) => isSameType(name, offered))) };
}
