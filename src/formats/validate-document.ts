import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { type Document, parseXml } from 'libxmljs2';
import { DataError, messageOf } from '../common/errors.js';
import { decodeText } from '../common/text.js';
import { receiveBlob, type SentBlob } from '../subprocess/messages.js';
import { checkDocument } from './check-document.js';
import type { DocumentFacts, Format } from './format.js';
import { formatNamed } from './registry.js';
import { withDoctype } from './schemas/dtd.js';

const MOST_ERRORS_SHOWN = 3;
const LEVEL_OF_WARNINGS = 1;
/** `huge` lifts libxml2's cap on one text node. It is safe since entities and depth were checked before. */
const OPTIONS = { nonet: true, huge: true, big_lines: true };

export interface ValidationTask {
  blob: SentBlob;
  format: string;
  maxDepth: number;
  schemaFile?: string;
}

export interface ValidationResult extends DocumentFacts {
  /** Set when the schema itself cannot be used. */
  schemaError?: string;
  violations?: string;
}

const schemas = new Map<string, Document>();

/** Slow, and a hostile document may crash it, so it mostly runs in a subprocess. */
export async function validateDocument({
  blob: sent,
  format,
  maxDepth,
  schemaFile,
}: ValidationTask): Promise<ValidationResult> {
  const blob = receiveBlob(sent);
  const facts = await checkDocument(blob, formatNamed(format) as Format, maxDepth);
  if (!schemaFile) return facts;
  const text = decodeText(await blob.bytes());
  const document = schemaFile.endsWith('.dtd') ? undefined : parse(text);
  try {
    return document ? validate(document, schemaFile) : validateByDtd(text, schemaFile);
  } catch (error) {
    // The document is well-formed, so the schema is to blame.
    return { schemaError: messageOf(error).trim() };
  }
}

function parse(declared: string): Document {
  const text = declared.replace(/^\s*<\?xml\s[^>]*>/, (declaration) => declaration.replace(/[^\n]/g, ''));
  try {
    return parseXml(text, OPTIONS);
  } catch (error) {
    throw new DataError(`it is not well-formed XML: ${messageOf(error).trim()}`);
  }
}

function validate(document: Document, schemaFile: string): ValidationResult {
  const schema =
    schemas.get(schemaFile) ?? parseXml(readFileSync(schemaFile, 'utf8'), { baseUrl: schemaFile, nonet: true });
  schemas.set(schemaFile, schema);
  return document.validate(schema) ? {} : violationsOf(document.validationErrors);
}

function validateByDtd(text: string, dtdFile: string): ValidationResult {
  const { errors } = parseXml(withDoctype(text, pathToFileURL(dtdFile)), { ...OPTIONS, dtdload: true, dtdvalid: true });
  const problems = errors.filter(({ level }) => (level ?? 0) > LEVEL_OF_WARNINGS);
  return problems.length ? violationsOf(problems) : {};
}

function violationsOf(errors: Document['validationErrors']): ValidationResult {
  const shown = errors
    .slice(0, MOST_ERRORS_SHOWN)
    .map(({ line, message }) => `line ${line}: ${message.trim().slice(0, 600)}`);
  if (errors.length > shown.length) shown.push(`And ${errors.length - shown.length} more`);
  return { violations: shown.join(' ').replace(/\.$/, '') };
}
