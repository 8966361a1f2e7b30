import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { z } from 'zod';
import { parseConfig, YAML_FILE } from '../common/config-file.js';
import { DataError, errorCode } from '../common/errors.js';
import { decodeText } from '../common/text.js';
import type { ContainerDefinition, Definition } from './definition.js';
import type { Findings } from './findings.js';
import { explainKey } from './mistakes.js';
import { checkRules } from './rules.js';
import { definitionSchema, KNOWN_KEYS } from './schema.js';
import { composed, withComposedNames } from './words.js';

const LARGEST_DEFINITION = 8 * 1024 * 1024;

/** The result of loading one file. It has a definition unless it has problems. */
export interface LoadReport<Kind extends Definition = Definition> {
  file: string;
  title?: string;
  definition?: Kind;
  /** A workflow has this in place of a definition, which depends on the processes that it runs. */
  link?(find: (identifier: string) => Promise<Definition>): Promise<LoadReport>;
  /** The files that it was read from, if there may be several. A change of any has it read again. */
  parts?: string[];
  /** Whether the file leaves `pool.mode` to its default. */
  hasDefaultMode?: boolean;
  problems: string[];
  warnings: string[];
}

export function loadDefinition(file: string): LoadReport<ContainerDefinition> {
  try {
    return readDefinition(parseConfig(decodeText(readFileSync(file)), file), file);
  } catch (error) {
    if (!(error instanceof DataError) && !errorCode(error)) throw error;
    const problem = error instanceof DataError ? error.message : `it cannot be read (${errorCode(error)})`;
    return { file, problems: [problem], warnings: [] };
  }
}

/** Whether a file that lies among definitions is something else: a program's data, or another tool's settings. */
export function isOtherData(file: string): boolean {
  let text = '';
  try {
    if (statSync(file).size > LARGEST_DEFINITION) return true;
    text = decodeText(readFileSync(file));
    const value = parseConfig(text, file);
    const has = (...keys: string[]): boolean =>
      [value].flat().some((each) => keys.some((key) => isObject(each) && key in each));
    const isBegun = isObject(value) && Object.keys(value).every((key) => KNOWN_KEYS.root.includes(key));
    return (
      !has('imageId', 'commandToExecute') && !(has('title') && (isBegun || has('input', 'output', 'inputs', 'outputs')))
    );
  } catch {
    // A definition with a slip in it must be reported. Other tools' YAML, and JSON with NaN or many lines, need not.
    const isLooseData = YAML_FILE.test(file) || /\bNaN\b|\}\s*\n\s*\{/.test(text);
    return isLooseData && text.trim() !== '' && !/imageId|commandToExecute/.test(text);
  }
}

export function readDefinition(json: unknown, file: string): LoadReport<ContainerDefinition> {
  const title = isObject(json) && typeof json.title === 'string' ? composed(json.title) : undefined;
  const report: LoadReport<ContainerDefinition> = { file, title, problems: [], warnings: [] };
  const findings: Findings = {
    reject: (key, message) => report.problems.push(key ? `${key}: ${message}` : message),
    warn: (key, message) => report.warnings.push(`${key}: ${message}`),
  };
  warnOfUnknownKeys(json, findings);

  const parsed = definitionSchema.safeParse(json, { error: describeIssue });
  if (!parsed.success) {
    for (const { path, message } of parsed.error.issues) findings.reject(keyOf(path), message);
    return report;
  }
  const definition = definitionOf(parsed.data, resolve(file));
  checkRules(definition, findings);
  const hasDefaultMode = (json as { pool?: { mode?: string } }).pool?.mode === undefined;
  return report.problems.length ? report : { ...report, definition, hasDefaultMode };
}

/** A file has the keys of the description and of the implementation side by side. */
function definitionOf(keys: z.output<typeof definitionSchema>, file: string): ContainerDefinition {
  const { title, label, aliases, abstract, version, keywords, examples, method, input, output, ...others } = keys;
  const { commandToExecute, defaultCommandLineFlags, retries, workerLabels, $schema: _, ...container } = others;
  const command = [...commandToExecute, ...defaultCommandLineFlags].map(withComposedNames);
  // A workflow's output may have it too, and its file lies elsewhere.
  for (const each of output) if (each.style) each.style = resolve(dirname(file), each.style);
  for (const [name, values] of Object.entries(examples))
    examples[name] = Object.fromEntries(Object.entries(values).map(([id, value]) => [composed(id), value]));
  return {
    ...{ title, label, aliases, abstract, version, keywords, examples, method, input, output, file, workerLabels },
    implementation: { kind: 'container', ...container, command },
    // A program with a network may have changed something outside, so it is not rerun unasked.
    retries: retries ?? (container.network ? 0 : 2),
  };
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function keyOf(path: PropertyKey[]): string {
  return path
    .map((part) => (typeof part === 'number' ? `[${part}]` : `.${String(part)}`))
    .join('')
    .replace(/^\./, '');
}

function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  const found = issue.input === undefined ? 'but it is missing' : `found ${JSON.stringify(issue.input).slice(0, 120)}`;
  switch (issue.code) {
    case 'invalid_type':
      return `expected ${/^[aeiou]/.test(issue.expected) ? 'an' : 'a'} ${issue.expected}, ${found}`;
    case 'invalid_value':
      return `expected one of ${issue.values.map((value) => JSON.stringify(value)).join(', ')}, ${found}`;
    case 'too_small':
      return `expected ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}, ${found}`;
    case 'too_big':
      return `expected at most ${issue.maximum}, ${found}`;
    default:
      return undefined;
  }
}

function warnOfUnknownKeys(json: unknown, findings: Findings): void {
  const check = (value: unknown, known: string[], prefix: string): void => {
    for (const key of isObject(value) ? Object.keys(value) : []) {
      if (!known.includes(key)) findings.warn(prefix + key, explainKey(key, known, KNOWN_KEYS));
    }
  };
  const { root, ...nested } = KNOWN_KEYS;
  check(json, root, '');
  for (const [key, known] of Object.entries(nested)) {
    const value = isObject(json) ? json[key] : undefined;
    if (Array.isArray(value)) for (const [index, item] of value.entries()) check(item, known, `${key}[${index}].`);
    else check(value, known, `${key}.`);
  }
}
