import { MemoryBlob } from '../../blob/blob.js';
import { DataError, DataTooLarge } from '../../common/errors.js';
import { formatSize } from '../../common/limits.js';
import type { Description } from '../../process/description.js';
import { composed } from '../../process/words.js';
import type { ExecuteRequest, InputValue, RequestedInput } from '../request.js';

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

/** The request as it may be stored and shown, and the inputs that were taken out of it. */
export function splitSecrets(
  { input: inputs }: Description,
  request: ExecuteRequest,
): { request: ExecuteRequest; secrets?: RequestedInput[] } {
  const isSecret = ({ id }: RequestedInput): boolean =>
    inputs.some(({ secret, title }) => secret && title === composed(id));
  const secrets = request.inputs.filter(isSecret);
  if (secrets.length === 0) return { request };
  return { request: { ...request, inputs: request.inputs.filter((input) => !isSecret(input)) }, secrets };
}

/** In a large request, even a small value may lie in a file. */
export function inMemory(secrets: RequestedInput[]): Promise<RequestedInput[]> {
  const load = async ({ id, value }: RequestedInput): Promise<RequestedInput> => ({
    id,
    value: value.kind === 'inline' ? { ...value, blob: new MemoryBlob(await value.blob.bytes()) } : value,
  });
  return Promise.all(secrets.map(load));
}
