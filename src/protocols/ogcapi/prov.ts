import { ServiceError } from '../../common/errors.js';
import { packageInfo } from '../../common/package-root.js';
import type { Job, StepOutline } from '../../jobs/job.js';
import { isComplex } from '../../process/description.js';
import type { Exchange } from '../http/exchange.js';
import { groupBy } from './group-by.js';
import { jobOf } from './jobs.js';
import { parametersOf } from './paging.js';
import { type Attributes, identifier, ProvDocument, qualifiedName, uri } from './prov-document.js';
import { artifact, hashOf, knownValues } from './prov-inputs.js';
import { withPlus } from './query-parameters.js';
import { JSON_TYPE, PROV_TYPE, sendJson } from './wire.js';
import { processUrl } from './write-request.js';

const PREFIXES = {
  wfprov: 'http://purl.org/wf4ever/wfprov#',
  wfdesc: 'http://purl.org/wf4ever/wfdesc#',
  wf4ever: 'http://purl.org/wf4ever/wf4ever#',
  dockwps: 'urn:dockwps:prov:',
  ...Object.fromEntries(['run', 'data', 'plan', 'role'].map((name) => [name, `urn:dockwps:${name}:`])),
};
const FORMATS = ['json', 'prov-json', PROV_TYPE, JSON_TYPE];

export async function showProv(exchange: Exchange, id: string): Promise<void> {
  const { request, response } = exchange;
  const job = await jobOf(exchange, id);
  if (job.status !== 'succeeded')
    throw new ServiceError('noProvenance', 'Only a job that has succeeded has a provenance.', id);
  const format = parametersOf(exchange).get('f');
  response.vary('Accept');
  if (format ? !FORMATS.includes(withPlus(format).toLowerCase()) : !request.accepts(PROV_TYPE, JSON_TYPE))
    throw new ServiceError('noSuchProvenanceFormat', `The provenance is offered only as ${PROV_TYPE}.`);
  sendJson(response, await new ProvWriter(exchange).write(job), 200, PROV_TYPE);
}

/** A job or a step. A step has no job if its workflow's caller waited for the values. */
interface Run {
  key: string;
  job?: Job;
  step?: StepOutline;
}

/** An input that another step's output has filled. */
type Taken = { input: string; entity: string };

const activityOf = ({ key }: Run): string => identifier('run', key);
const roleOf = (name: string): Attributes => ({ 'prov:role': qualifiedName(identifier('role', name)) });
const time = (milliseconds?: number): string | undefined =>
  milliseconds === undefined ? undefined : new Date(milliseconds).toISOString();

class ProvWriter {
  private readonly document: ProvDocument;
  private readonly server: string;
  private readonly generated = new Set<string>();

  constructor(private readonly exchange: Exchange) {
    this.document = new ProvDocument({ ...PREFIXES, job: `${exchange.baseUrl}/ogcapi/jobs/` });
    this.server = this.document.describe('agent', 'dockwps:server', {
      'prov:type': ['prov:SoftwareAgent', 'wfprov:WorkflowEngine'].map(qualifiedName),
      'prov:label': `dockwps ${packageInfo().version}`,
      'prov:location': uri(`${exchange.baseUrl}/ogcapi`),
    });
  }

  async write(job: Job): Promise<ProvDocument> {
    const { services, client } = this.exchange;
    // Only a remote step's workflow knows which process that step has called.
    const parent = job.parentId ? await services.jobs.lookUp(job.parentId, client) : undefined;
    await this.addRun({ key: job.id, job, step: parent?.steps?.find(({ id }) => id === job.step?.id) }, []);
    return this.document;
  }

  private async addRun(run: Run, taken: Taken[]): Promise<void> {
    const { document, exchange } = this;
    const { key, job, step } = run;
    const process = step?.process ?? (job as Job).process;
    // A remote step's job runs one of our internal processes, of which there is nothing to tell.
    const local = step?.isRemote ? undefined : job;
    const activity = document.describe('activity', activityOf(run), {
      'prov:type': qualifiedName(step && !job?.steps ? 'wfprov:ProcessRun' : 'wfprov:WorkflowRun'),
      'prov:label': step?.id ?? process,
      'prov:startTime': time(job?.started),
      'prov:endTime': time(job?.finished),
      'dockwps:image': local?.provenance?.image,
      'dockwps:imageId': local?.provenance?.imageId,
    });
    const plan = document.describe('entity', identifier('plan', key), {
      'prov:type': ['prov:Plan', job?.steps ? 'wfdesc:Workflow' : 'wfdesc:Process'].map(qualifiedName),
      'prov:label': process,
      'prov:location': uri(step?.isRemote ? process : processUrl(process, exchange)),
      'dockwps:version': local?.processVersion,
    });
    const agent = step?.isRemote ? this.addRemoteServer(process) : this.server;
    document.relate('wasAssociatedWith', { 'prov:activity': activity, 'prov:agent': agent, 'prov:plan': plan });
    await this.addInputs(run, local, taken);
    if (!job) return;

    const entity = document.describe('entity', identifier('job', job.id), {
      'prov:type': qualifiedName('wfdesc:ProcessRun'),
      'prov:location': uri(`${exchange.baseUrl}/ogcapi/jobs/${job.id}`),
    });
    document.relate('wasGeneratedBy', { 'prov:entity': entity, 'prov:activity': activity });
    for (const { id } of job.outputs) this.addOutput(run, id);
    if (job.steps) await this.addSteps(run, job, job.steps);
  }

  private addRemoteServer(process: string): string {
    const { host, origin } = new URL(process);
    const attributes = { 'prov:type': qualifiedName('prov:SoftwareAgent'), 'prov:location': uri(origin) };
    return this.document.describe('agent', identifier('dockwps', 'server', host), attributes);
  }

  private async addInputs(run: Run, job: Job | undefined, taken: Taken[]): Promise<void> {
    const { document } = this;
    const use = (entity: string, input: string, more?: Attributes): void =>
      document.relate('used', { 'prov:activity': activityOf(run), 'prov:entity': entity, ...roleOf(input), ...more });
    const known = job ? await knownValues(job, this.exchange.services) : new Map<string, Attributes[]>();
    for (const [input, sources] of groupBy(taken, (each) => each.input)) {
      const hashes = job?.provenance?.inputs.filter(({ id }) => id === input) ?? [];
      const isAll = hashes.length === sources.length;
      if (isAll) known.delete(input);
      // The data may have been converted on its way, so its hash belongs to this use of it.
      for (const [index, { entity }] of sources.entries())
        use(entity, input, hashOf(isAll ? hashes[index] : undefined));
    }
    for (const [input, values] of known) {
      const whole = identifier('data', run.key, 'in', input);
      const collection = { 'prov:type': ['wfprov:Artifact', 'prov:Collection'].map(qualifiedName) };
      use(document.describe('entity', whole, (values.length === 1 && values[0]) || collection), input);
      for (const [index, value] of values.length === 1 ? [] : values.entries()) {
        const member = document.describe('entity', `${whole}/${index}`, value);
        document.relate('hadMember', { 'prov:collection': whole, 'prov:entity': member });
      }
    }
  }

  private addOutput(run: Run, name: string): string {
    const { job } = run;
    const entity = identifier('data', run.key, 'out', name);
    if (this.generated.has(entity)) return entity;
    this.generated.add(entity);
    const output = job?.outputs.find(({ id }) => id === name);
    this.document.describe('entity', entity, {
      ...artifact(!!output && isComplex(output.type)),
      'prov:location': job && uri(`${this.exchange.baseUrl}/ogcapi/jobs/${job.id}/results/${encodeURIComponent(name)}`),
      'dockwps:mediaType': output?.mimeType,
      'dockwps:size': output?.blob.size,
    });
    const generation = { 'prov:entity': entity, 'prov:activity': activityOf(run), 'prov:time': time(job?.finished) };
    this.document.relate('wasGeneratedBy', { ...generation, ...roleOf(name) });
    return entity;
  }

  private async addSteps(parent: Run, job: Job, steps: StepOutline[]): Promise<void> {
    const { document } = this;
    const children = (await this.exchange.services.jobs.childrenOf(job.id)).filter(
      ({ status }) => status === 'succeeded',
    );
    const runs = steps.flatMap((step): Run[] => {
      const own = children.filter((child) => child.step?.id === step.id);
      return own.length
        ? own.map((child) => ({ key: child.id, job: child, step }))
        : [{ key: `${job.id}.${step.id}`, step }];
    });
    const byStep = groupBy(runs, ({ step }) => step?.id);
    /** Nothing for an optional output that was not produced. An edge from another server may name no output. */
    const outputsOf = (from: string, output?: string): string[] =>
      (byStep.get(from) ?? []).flatMap((source) => {
        const made = source.job?.outputs.map(({ id }) => id) ?? [output ?? 'output'];
        const name = output ?? made[0];
        return name !== undefined && made.includes(name) ? this.addOutput(source, name) : [];
      });
    for (const run of runs) {
      const taken = (run.step?.edges ?? []).flatMap(({ from, output, input }) =>
        outputsOf(from, output).map((entity) => ({ input, entity })),
      );
      await this.addRun(run, taken);
      document.describe('activity', activityOf(run), {
        'wfprov:wasPartOfWorkflowRun': qualifiedName(activityOf(parent)),
      });
      document.relate('wasStartedBy', { 'prov:activity': activityOf(run), 'prov:starter': activityOf(parent) });
    }
    for (const { id, published } of steps) {
      for (const { output, as } of published.filter((each) => job.outputs.some((made) => made.id === each.as)))
        for (const source of outputsOf(id, output))
          document.relate('wasDerivedFrom', {
            'prov:generatedEntity': this.addOutput(parent, as),
            'prov:usedEntity': source,
          });
    }
  }
}
