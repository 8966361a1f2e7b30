import type { z } from 'zod';
import { DataError } from '../common/errors.js';
import { keyOf } from '../process/load.js';

/** Throws a DataError that names each key at fault, under `member`. */
export function parsed<Value>(schema: z.ZodType<Value>, json: unknown, member: string): Value {
  const { data, error } = schema.safeParse(json);
  if (error)
    throw new DataError(error.issues.map(({ path, message }) => `${keyOf([member, ...path])}: ${message}`).join('; '));
  return data;
}
