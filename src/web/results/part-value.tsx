import type { VNode } from 'preact';
import { readWhole } from '../api/read.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { indentJson } from './indent-json.js';
import { TEXT_BYTES } from './preview.js';

/** The value of a CWL step's output, without what carries it from job to job. It is cut as text, which keeps its digits. */
export function PartValue({ url }: { url: string }): VNode {
  const { value: json, error } = useLoaded(url, () => readWhole(url, 16));
  if (json === undefined) return <Pending error={error} />;
  const text = /^\{"digest": .*?, "value": (.*)\}$/s.exec(json)?.[1] ?? json;
  return <pre>{text.length > TEXT_BYTES ? `${text.slice(0, TEXT_BYTES)}…` : indentJson(text)}</pre>;
}
