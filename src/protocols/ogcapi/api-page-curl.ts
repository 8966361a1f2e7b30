import type { ApiOperation, ApiParameter } from './openapi-types.js';

function shellWord(word: string): string {
  return /^[\w:/.-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** A command that calls the operation with the examples of its parameters and body. */
export function curlCommand(server: string, method: string, path: string, operation: ApiOperation): string {
  const examples = (place: ApiParameter['in']): [string, string][] =>
    operation.parameters
      .filter((parameter) => parameter.in === place && parameter.example !== undefined)
      .flatMap(({ name, example }): [string, string][] =>
        typeof example === 'object' ? Object.entries(example) : [[name, String(example)]],
      );
  const filled = examples('path').reduce((text, [name, value]) => text.replace(`{${name}}`, value), path);
  const query = String(new URLSearchParams(examples('query')));
  const url = shellWord(server + filled + (query && `?${query}`));
  const [type, content] = Object.entries(operation.requestBody?.content ?? {})[0] ?? [];
  const headers = [...examples('header'), ...(type ? [['Content-Type', type]] : [])];
  return [
    method === (content ? 'post' : 'get') ? `curl ${url}` : `curl --request ${method.toUpperCase()} ${url}`,
    ...headers.map((header) => `--header ${shellWord(header.join(': '))}`),
    ...(content ? [`--data ${shellWord(JSON.stringify(content.example))}`] : []),
  ].join(' \\\n  ');
}
