import { z } from 'zod';
import { isWorkflowDocument, readWorkflow } from '../chains/document.js';
import { parseConfig } from '../common/config-file.js';
import { DataError, quote, ServiceError } from '../common/errors.js';
import { jsonOrNothing } from '../common/json.js';
import type { Limits } from '../common/limits.js';
import { checkJsonDepth } from '../formats/check-json.js';
import { essenceOf } from '../formats/format.js';
import { isContainer } from '../process/definition.js';
import { type Ceilings, confine } from '../process/image-definitions.js';
import { type LoadReport, readDefinition } from '../process/load.js';
import type { DeploymentRow } from '../storage/job-store.js';
import { isAllowedImage } from './allowed-images.js';
import { DOCKER_PROFILE, definitionOfUnit } from './docker-unit.js';
import { parsed } from './parsed.js';

const JSON_TYPES = ['application/json', 'application/ogcapppkg+json', 'application/ogcexec+json'];
const YAML_TYPES = ['application/yaml', 'application/x-yaml', 'text/yaml', 'application/ogcapppkg+yaml'];

export type PackageSettings = Ceilings & Limits & { allowImage: string[]; publicUrl?: string };

type Json = Record<string, unknown>;
type Unpacked = { content: Json; profile?: string; warnings?: string[] };
/** With no `id`, the body must have one. */
export type Package = Pick<DeploymentRow, 'revision' | 'base_url' | 'media_type'> & { id?: string; body: string };

const object = z.record(z.string(), z.unknown(), 'expected an object');

export function checkMediaType(mediaType: string): void {
  if ([...JSON_TYPES, ...YAML_TYPES].includes(essenceOf(mediaType))) return;
  const message = `A process is deployed as application/json, application/ogcapppkg+json or application/yaml, not as ${quote(mediaType)}.`;
  throw new ServiceError('unsupportedMediaType', message);
}

/** Reads a definition, a workflow or an application package, and holds it to what the operator allows. */
export function readPackage(pack: Package, settings: PackageSettings): LoadReport {
  const file = `deployment ${pack.id ?? ''}`.trim();
  try {
    const isYaml = YAML_TYPES.includes(essenceOf(pack.media_type));
    if (!isYaml) checkJsonDepth(pack.body, settings.maxDepth);
    const json = parsed(object, parseConfig(pack.body, isYaml ? '.yaml' : ''), 'the body');
    const { content, profile, warnings = [] }: Unpacked = 'executionUnit' in json ? unpack(json) : { content: json };
    const idKey = isWorkflowDocument(content) ? 'id' : 'title';
    const keys = { ...content, [idKey]: content[idKey] ?? pack.id };
    const name = `deployment ${String(keys[idKey]).replaceAll('/', '')}`;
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
    return { file, title: pack.id, problems: [error.message], warnings: [] };
  }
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

/** The definition or workflow in an application package, under the names that its description gives. */
function unpack({ executionUnit, processDescription = {} }: Json): Unpacked {
  const outer = parsed(object, processDescription, 'processDescription');
  const description = parsed(object, outer.process ?? outer, 'processDescription.process');
  const units = [executionUnit].flat();
  if (units.length !== 1) throw new DataError(`executionUnit: expected one unit, found ${units.length}`);
  const unit = contentOf(parsed(object, units[0], 'executionUnit'));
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
  if ('href' in unit || 'cwlVersion' in unit)
    throw new ServiceError('unsupportedMediaType', 'An execution unit in CWL, or by reference, is not supported.');
  throw new DataError('executionUnit: expected one of the type "docker", a workflow or a definition');
}

function contentOf(unit: Json): Json {
  const inner = unit.value ?? unit.unit;
  if (inner === undefined) return unit;
  return parsed(object, typeof inner === 'string' ? parseConfig(inner, '.yaml') : inner, 'executionUnit.value');
}
