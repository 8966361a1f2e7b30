import { z } from 'zod';
import { isWorkflowDocument, readWorkflow } from '../chains/document.js';
import { parseConfig } from '../common/config-file.js';
import { DataError, quote, ServiceError } from '../common/errors.js';
import { jsonOrNothing, stringOf } from '../common/json.js';
import { NotFetched } from '../cwl/document/documents.js';
import { checkJsonDepth } from '../formats/check-json.js';
import { essenceOf } from '../formats/format.js';
import { isContainer } from '../process/definition.js';
import type { Description } from '../process/description.js';
import { type Ceilings, confine } from '../process/image-definitions.js';
import { type LoadReport, readDefinition } from '../process/load.js';
import { filled, scalar } from '../process/schema-parts.js';
import type { DeploymentRow } from '../storage/job-store.js';
import { isAllowedImage } from './allowed-images.js';
import { type CwlSettings, type CwlUnit, readCwlUnit } from './cwl-unit.js';
import { DOCKER_PROFILE, definitionOfUnit } from './docker-unit.js';
import { parsed } from './parsed.js';

const JSON_TYPES = ['application/json', 'application/ogcapppkg+json', 'application/ogcexec+json'];
const CWL_TYPES = ['application/cwl', 'application/cwl+json', 'application/cwl+yaml'];
const YAML_TYPES = ['application/yaml', 'application/x-yaml', 'text/yaml', 'application/ogcapppkg+yaml'];

export type PackageSettings = Ceilings & CwlSettings & { publicUrl?: string };

type Json = Record<string, unknown>;
type Unpacked =
  { content: Json; profile?: string; warnings?: string[] } | { cwl: CwlUnit; stated?: Partial<Description> };
/** With no `id`, the body must have one. */
export type Package = Pick<DeploymentRow, 'revision' | 'base_url' | 'media_type' | 'resources'> & {
  id?: string;
  body: string;
};

const object = z.record(z.string(), z.unknown(), 'expected an object');

const statedSchema = z
  .object({ title: filled, label: scalar, abstract: scalar, version: scalar, keywords: z.array(scalar) })
  .partial();

export function checkMediaType(mediaType: string): void {
  if ([...JSON_TYPES, ...YAML_TYPES, ...CWL_TYPES].includes(essenceOf(mediaType))) return;
  const message = `A process is deployed as application/json, application/ogcapppkg+json, application/yaml or application/cwl, not as ${quote(mediaType)}.`;
  throw new ServiceError('unsupportedMediaType', message);
}

/**
 * Reads a definition, a workflow, CWL or an application package, and holds it to what the operator allows. `missing` is
 * a document that must be among its resources first.
 */
export function readPackage(pack: Package, settings: PackageSettings): LoadReport & { missing?: URL } {
  const file = `deployment ${pack.id ?? ''}`.trim();
  try {
    const json = CWL_TYPES.includes(essenceOf(pack.media_type)) ? undefined : bodyOf(pack, settings);
    const unpacked: Unpacked =
      !json || 'cwlVersion' in json
        ? { cwl: { text: pack.body } }
        : 'executionUnit' in json
          ? unpack(json, pack.body)
          : { content: json };
    if ('cwl' in unpacked) {
      const report = readCwlUnit(
        unpacked.cwl,
        JSON.parse(pack.resources ?? '{}'),
        { id: pack.id, stated: unpacked.stated },
        settings,
      );
      return {
        ...report,
        definition: report.definition && { ...report.definition, deployment: { revision: pack.revision } },
      };
    }
    const { content, profile, warnings = [] } = unpacked;
    const idKey = isWorkflowDocument(content) ? 'id' : 'title';
    const keys = { ...content, [idKey]: content[idKey] ?? pack.id };
    const name = `deployment ${stringOf(keys[idKey]).replaceAll('/', '')}`;
    const deployment = { revision: pack.revision, profile };
    const marked = (report: LoadReport): LoadReport => ({
      ...report,
      warnings: [...warnings, ...report.warnings],
      definition: report.definition && { ...report.definition, deployment },
    });
    if (idKey === 'title') return marked(readProgram(keys, name, settings));
    const baseUrls = [pack.base_url, ...(settings.publicUrl ? [settings.publicUrl] : [])];
    // Its own text keeps long numbers whole.
    const text = content === json && jsonOrNothing(pack.body) ? pack.body : JSON.stringify(content);
    const report = readWorkflow(
      text,
      name,
      { limits: settings, baseUrls, isConfined: true },
      keys.id as string | undefined,
    );
    const { link } = report;
    return { ...report, link: link && ((find) => link(find).then(marked)) };
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    return {
      file,
      title: pack.id,
      problems: [error.message],
      warnings: [],
      missing: error instanceof NotFetched ? error.url : undefined,
    };
  }
}

function bodyOf({ body, media_type: mediaType }: Package, { maxDepth }: PackageSettings): Json {
  const isYaml = YAML_TYPES.includes(essenceOf(mediaType));
  if (!isYaml) checkJsonDepth(body, maxDepth);
  return parsed(object, parseConfig(body, isYaml ? '.yaml' : ''), 'the body');
}

function readProgram(keys: Json, file: string, settings: PackageSettings): LoadReport {
  const report = readDefinition(keys, file);
  const { definition, problems } = report;
  if (definition && isContainer(definition)) {
    const { imageId, network, capabilities } = definition.implementation;
    // An image's label only loses these, since nobody is there to be told.
    if (network) problems.push('network: a deployed process cannot have one');
    if (capabilities?.length) problems.push('capabilities: a deployed process cannot have any');
    if (!isAllowedImage(imageId, settings.allowImage))
      problems.push(`imageId: ${quote(imageId)} is not among the images that the operator allows (--allow-image)`);
  }
  return confine(report, settings, 'a deployed process');
}

/** The definition, workflow or CWL in an application package, under the names that its description gives. */
function unpack({ executionUnit, processDescription = {} }: Json, body: string): Unpacked {
  const outer = parsed(object, processDescription, 'processDescription');
  const description = parsed(object, outer.process ?? outer, 'processDescription.process');
  const units = [executionUnit].flat();
  if (units.length !== 1) throw new DataError(`executionUnit: expected one unit, found ${units.length}`);
  const written = parsed(object, units[0], 'executionUnit');
  const unit = contentOf(written);
  const { id, title, description: text, version, keywords } = description;
  const given = (keys: Json): Json =>
    Object.fromEntries(Object.entries(keys).filter(([, value]) => value !== undefined));
  if (isWorkflowDocument(unit))
    return { content: { ...unit, ...given({ id, title, description: text, version, keywords }) } };
  const names = given({ title: id, label: title, abstract: text, version, keywords });
  if (unit.type === 'docker' || unit.type === 'oci') {
    const { keys, warnings } = definitionOfUnit(unit, description);
    return { content: { ...keys, ...names }, profile: DOCKER_PROFILE, warnings };
  }
  if ('imageId' in unit) return { content: { ...unit, ...names } };
  const { href, type = 'application/cwl' } = unit;
  if (href !== undefined && !/cwl|yaml|json|text\/plain/.test(stringOf(type)))
    throw new ServiceError(
      'unsupportedMediaType',
      `An execution unit by reference must be CWL, not ${quote(stringOf(type))}.`,
    );
  if (href === undefined && !('cwlVersion' in unit))
    throw new DataError('executionUnit: expected CWL, one of the type "docker", a workflow or a definition');
  const inner = written.value ?? written.unit;
  const cwl =
    href !== undefined
      ? { href: stringOf(href) }
      : typeof inner === 'string'
        ? { text: inner }
        : { text: body, isWrapped: true };
  return { cwl, stated: parsed(statedSchema, names, 'processDescription') };
}

function contentOf(unit: Json): Json {
  const inner = unit.value ?? unit.unit;
  if (inner === undefined) return unit;
  return parsed(object, typeof inner === 'string' ? parseConfig(inner, '.yaml') : inner, 'executionUnit.value');
}
