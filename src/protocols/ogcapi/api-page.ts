import { curlCommand } from './api-page-curl.js';
import { fieldsOf, limitsOf, requiredMark, schemaAnchor, typeOf } from './api-page-schema.js';
import { STYLE } from './api-page-style.js';
import { type Html, html, type Part } from './html.js';
import type { ApiBody, ApiDefinition, ApiOperation, ApiParameter } from './openapi-types.js';

interface Section {
  name: string;
  description: string;
  entries: { anchor: string; name: string; content: Html }[];
}

/** The API definition for people, as one page that has no script and loads nothing. */
export function apiPage(api: ApiDefinition): string {
  const { info, servers } = api;
  const sections = [...api.tags.map((tag) => ({ ...tag, entries: operationsOf(api, tag.name) })), schemas(api)];
  return html`<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><title>${info.title}: API</title>${STYLE}
<header><h1>${info.title}: API</h1><p>${info.description}</p>
<p>Every path is under <code>${servers[0].url}</code>. This is version ${info.version}, which is also described in an
<a href="${servers[0].url}/api">OpenAPI document</a>.</p></header>
${contents(sections)}<main>${firstSteps(api)}${sections.map(section)}</main></html>`.markup;
}

const sectionAnchor = (name: string): string => name.toLowerCase().replaceAll(' ', '-');

function contents(sections: Section[]): Html {
  const item = (anchor: string, name: string, below?: Html): Html =>
    html`<li><a href="#${anchor}">${name}</a>${below}</li>`;
  const items = sections.map(({ name, entries }) =>
    item(sectionAnchor(name), name, html`<ul>${entries.map((entry) => item(entry.anchor, entry.name))}</ul>`),
  );
  return html`<nav aria-label="Contents"><ul>${item('first-steps', 'First steps')}${items}</ul></nav>`;
}

function firstSteps({ components }: ApiDefinition): Html {
  const ways = Object.values(components.securitySchemes).map(({ description }) => html`<li>${description}</li>`);
  return html`<h2 id="first-steps">First steps</h2><ol>
<li><a href="#getProcesses">List the processes</a>, and <a href="#getProcessDescription">read the description</a> of one.</li>
<li><a href="#execute">Run it</a>. You get its results, or a job if you ask for one.</li>
<li>For a job, <a href="#getStatus">ask for its status</a> until it has ended, and <a href="#getResult">get its results</a>.</li>
</ol><p>The examples call <code>echo</code>, the alias of a process that comes with dockwps and returns its inputs. If this server
does not have it, use another process and that one's inputs. Replace <code>JOB</code> with the id of your job, and
<code>HELD</code> with that of a <a href="#createJob">held job</a>.</p>
<p>If the server answers with status 401, ask its operator for a token. There are two ways to send it:</p><ul>${ways}</ul>`;
}

function section({ name, description, entries }: Section): Html {
  const articles = entries.map(({ anchor, content }) => html`<article id="${anchor}">${content}</article>\n`);
  return html`<section id="${sectionAnchor(name)}"><h2>${name}</h2><p>${description}</p>${articles}</section>`;
}

function operationsOf({ paths, servers }: ApiDefinition, tag: string): Section['entries'] {
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods)
      .filter(([, { tags }]) => tags.includes(tag))
      .map(([method, operation]) => ({
        anchor: operation.operationId,
        name: operation.summary,
        content: describe(servers[0].url, method, path, operation),
      })),
  );
}

function describe(server: string, method: string, path: string, operation: ApiOperation): Html {
  const { summary, description, parameters, requestBody, responses } = operation;
  const answers = Object.entries(responses).map(
    ([status, answer]) =>
      html`<tr><th scope="row">${status === 'default' ? 'Other' : status}</th><td>${body(answer)}</td></tr>`,
  );
  return html`<h3><span class="${method}">${method.toUpperCase()}</span> ${path}</h3>
<p><strong>${summary}.</strong> ${description}</p>
<h4>Example</h4><pre><code>${curlCommand(server, method, path, operation)}</code></pre>
${parameters.length > 0 && table('Parameters', ['Name', 'Place and type', 'Meaning'], parameters.map(parameterRow))}
${requestBody && html`<h4>Request body</h4>${body(requestBody)}`}
${table('Answers', ['Status', 'Meaning'], answers)}`;
}

function table(heading: string, columns: string[], rows: Html[]): Html {
  const head = columns.map((column) => html`<th scope="col">${column}</th>`);
  return html`<h4>${heading}</h4><table><thead><tr>${head}</tr></thead><tbody>${rows}</tbody></table>`;
}

function parameterRow({ name, in: place, required, description, schema }: ApiParameter): Html {
  return html`<tr><th scope="row"><code>${name}</code>${requiredMark(required)}</th>
<td class="type">${place}, ${typeOf(schema)}</td><td>${description}${limitsOf(schema)}</td></tr>`;
}

function body({ description, content = {} }: ApiBody): Part {
  const forms = Object.entries(content).map(([type, { schema }]) => {
    const format = type === '*/*' ? 'Another media type' : type;
    return html`<div class="type">${format}: ${typeOf(schema)}</div>${fieldsOf(schema)}`;
  });
  return [description, forms];
}

function schemas({ components }: ApiDefinition): Section {
  const entries = Object.entries(components.schemas).map(([name, schema]) => ({
    anchor: schemaAnchor(name),
    name,
    content: html`<h3>${name}</h3><p>${schema.description} <span class="type">${typeOf(schema)}</span></p>${fieldsOf(schema)}`,
  }));
  return { name: 'Schemas', description: 'The fields of the JSON that you send and get.', entries };
}
