import { type DataBlob, MemoryBlob } from '../blob/blob.js';
import { fromFault, ServiceError } from '../common/errors.js';
import { defineBuiltin } from '../execution/builtins.js';
import { inline, type OutputValue, type ResultLayer } from '../execution/request.js';
import { contentOf } from '../execution/simple-values.js';
import type { Caller } from '../jobs/client.js';
import { layersOf } from '../jobs/job.js';
import type { JobRecords } from '../jobs/records.js';
import type { JobService } from '../jobs/service.js';
import type { Definition } from '../process/definition.js';
import type { MapServer, Question } from './map-server.js';

const TITLE = '(map)';

/** Answers a question about a layer that the caller may see. */
export type AskLayer = (layer: ResultLayer, question: Question, caller: Caller) => Promise<DataBlob>;

/** For a cluster's server that runs no containers: a worker answers. */
export function askWorkers(jobs: JobService): AskLayer {
  return async ({ jobId, key }, question, caller) => {
    const value = inline('bytes', new MemoryBlob(JSON.stringify({ jobId, key, question })));
    const request = { processId: TITLE, runsAs: TITLE, inputs: [{ id: 'question', value }], outputs: [] };
    const { fault, outputs } = await jobs.execute(request, { raw: true, lineage: false }, caller);
    if (fault) throw fromFault(fault);
    return (outputs[0] as OutputValue).blob;
  };
}

/** The worker's side. Like a parent it holds no slot, so that no tile waits for a long job. */
export function mapProcess(maps: MapServer, records: JobRecords): Definition {
  const [input, output] = [[{ title: 'question', type: 'file' }], [{ title: 'answer', type: 'file' }]];
  const process = defineBuiltin(
    { title: TITLE, internal: true, isParent: true, input, output },
    async (inputs, run) => {
      const { jobId, key, question } = JSON.parse(String(await inputs.question?.map(contentOf)[0]?.bytes()));
      const layer = layersOf(await records.get(jobId)).find((each) => each.key === key);
      if (!layer) throw new ServiceError('notFound', 'The layer has gone with its job.');
      return { answer: await maps.answer(layer, question, run) };
    },
  );
  process.implementation.imageOf = () => maps.imageId();
  return process;
}
