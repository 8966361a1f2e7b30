import { expect, test } from 'vitest';
import { MemoryBlob } from '../../src/blob/blob.js';
import { defineBuiltin } from '../../src/execution/builtins.js';
import { checkRequest } from '../../src/execution/check-request.js';
import { inline } from '../../src/execution/request.js';

test('a request may have as many values as --max-values says, whatever outputs it names', async () => {
  const keys = {
    title: 'p',
    input: [{ title: 'n', type: 'int', maxOccurs: 9 }],
    output: [{ title: 'out', type: 'int' }],
  };
  const check = (length) => {
    const inputs = Array.from({ length }, () => ({ id: 'n', value: inline('literal', new MemoryBlob('1')) }));
    return checkRequest(
      defineBuiltin(keys),
      { processId: 'p', inputs, outputs: [{ id: 'out' }] },
      { maxValues: 3, maxArgument: 99 },
    );
  };
  expect([...(await check(3)).inputs.values()].flat()).toHaveLength(3);
  await expect(check(4)).rejects.toThrow('limit of 3 values');
});
