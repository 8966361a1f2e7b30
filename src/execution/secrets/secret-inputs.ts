import { MemoryBlob } from '../../blob/blob.js';
import { DataError, DataTooLarge } from '../../common/errors.js';
import { formatSize } from '../../common/limits.js';
import type { Description } from '../../process/description.js';
import { composed } from '../../process/words.js';
import type { ExecuteRequest, InputValue, ProcessValue, RequestedInput } from '../request.js';

/** All that a program prints is searched for it. */
const LARGEST_SECRET = 16 * 1024;

/** A reason for which a secret is refused, and which quotes nothing of it. */
export class SecretRefused extends DataError {}

export function checkSecretValue(value: InputValue): void {
  if (value.kind !== 'inline')
    throw new SecretRefused('a secret is sent in the request itself, since its URL would be a secret too');
  if (value.blob.size > LARGEST_SECRET)
    throw new DataTooLarge(`a secret may have ${formatSize(LARGEST_SECRET)} at most`);
}

/** A secret that was taken out of a request. `path` leads through the inputs that are left to its nested process. */
export interface SecretInput extends RequestedInput {
  path?: number[];
}

/** The request as it may be stored and shown, and the inputs that were taken out of it. */
export function splitSecrets(
  description: Description,
  request: ExecuteRequest,
  processes: { lookUp(identifier: string): Description | undefined },
): { request: ExecuteRequest; secrets?: SecretInput[] } {
  const secrets: SecretInput[] = [];
  const without = (inputs: RequestedInput[], described: Description | undefined, path: number[]): RequestedInput[] => {
    const isSecret = ({ id }: RequestedInput): boolean =>
      !!described?.input.some(({ secret, title }) => secret && title === composed(id));
    secrets.push(...inputs.filter(isSecret).map((input) => (path.length ? { ...input, path } : input)));
    return inputs
      .filter((input) => !isSecret(input))
      .map((input, index) => {
        const { value } = input;
        if (value.kind !== 'process') return input;
        return {
          ...input,
          value: { ...value, inputs: without(value.inputs, processes.lookUp(value.process), [...path, index]) },
        };
      });
  };
  const inputs = without(request.inputs, description, []);
  return secrets.length ? { request: { ...request, inputs }, secrets } : { request };
}

/** Puts the secrets back into a request that nothing else holds. */
export function joinSecrets(request: ExecuteRequest, secrets: SecretInput[]): ExecuteRequest {
  for (const { path = [], ...input } of secrets)
    path
      .reduce((inputs, index) => ((inputs[index] as RequestedInput).value as ProcessValue).inputs, request.inputs)
      .push(input);
  return request;
}

/** In a large request, even a small value may lie in a file. */
export function inMemory(secrets: SecretInput[]): Promise<SecretInput[]> {
  const load = async ({ id, value, path }: SecretInput): Promise<SecretInput> => ({
    id,
    path,
    value: value.kind === 'inline' ? { ...value, blob: new MemoryBlob(await value.blob.bytes()) } : value,
  });
  return Promise.all(secrets.map(load));
}
