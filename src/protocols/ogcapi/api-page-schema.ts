import { type Html, html, type Part } from './html.js';
import type { ApiSchema } from './openapi-types.js';

export const schemaAnchor = (name: string): string => `schema-${name}`;

const valuesOf = ({ additionalProperties: values }: ApiSchema): ApiSchema | undefined =>
  values === true ? undefined : values;

const joined = (parts: Part[], between: string): Part[] => parts.map((part, index) => [index > 0 && between, part]);

/** A type in a few words, such as "list of link". A named schema is a link to its own section. */
export function typeOf(schema: ApiSchema): Part {
  const name = schema.$ref?.split('/').at(-1);
  const values = valuesOf(schema);
  if (name) return html`<a href="#${schemaAnchor(name)}">${name}</a>`;
  if (schema.items) return ['list of ', typeOf(schema.items)];
  if (values) return ['map of names to ', typeOf(values)];
  if (schema.anyOf) return 'one of these';
  return schema.format ?? schema.type ?? 'any data';
}

/** The values that are allowed, and the default. */
export function limitsOf(schema: ApiSchema): Part {
  const { enum: allowed, minimum, maximum } = schema.items ?? schema;
  const code = (value: string | number): Html => html`<code>${String(value)}</code>`;
  return [
    allowed && html` Values: ${joined(allowed.map(code), ', ')}.`,
    minimum !== undefined && (maximum === undefined ? ` At least ${minimum}.` : ` From ${minimum} to ${maximum}.`),
    schema.default !== undefined && html` The default is ${code(schema.default)}.`,
  ];
}

export const requiredMark = (required?: boolean): Part => required && html` <span class="required">required</span>`;

/** What is inside a schema, as nested lists. */
export function fieldsOf(schema: ApiSchema): Part {
  const inner = schema.items ?? valuesOf(schema);
  if (inner) return fieldsOf(inner);
  const named = Object.entries(schema.properties ?? {}).map(([name, each]) =>
    field(each, html`<code class="name">${name}</code> `, schema.required?.includes(name)),
  );
  const items = [...named, ...(schema.anyOf ?? []).map((each) => field(each))];
  return items.length > 0 && html`<ul class="fields">${items}</ul>`;
}

function field(schema: ApiSchema, name?: Html, required?: boolean): Html {
  return html`<li>${name}<span class="type">${typeOf(schema)}</span>${requiredMark(required)}
    <div>${schema.description}${limitsOf(schema)}</div>${fieldsOf(schema)}</li>`;
}
