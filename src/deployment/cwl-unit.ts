import { unescape as decodePercents } from 'node:querystring';
import { DataError, quote, ServiceError } from '../common/errors.js';
import type { Limits } from '../common/limits.js';
import { withoutLogin } from '../common/urls.js';
import { Documents, NotFetched } from '../cwl/document/documents.js';
import { NOWHERE } from '../cwl/document/locations.js';
import type { Node } from '../cwl/document/node.js';
import { NoSuchProcess, readPackage } from '../cwl/document/read-package.js';
import { type Package, toolsIn } from '../cwl/model.js';
import { defineCwl, warningsOf } from '../cwl/process/define.js';
import { aliasOf, type ImageSettings } from '../cwl/tool/images.js';
import { constantDemands, grantFor, type ResourceSettings } from '../cwl/tool/resources.js';
import type { Description } from '../process/description.js';
import type { LoadReport } from '../process/load.js';
import { isAllowedImage } from './allowed-images.js';

export type CwlSettings = Limits & ImageSettings & ResourceSettings & { allowImage: string[] };

/** What a deployment keeps beside its body, so that every node reads the same package, now and later. */
export interface Resources {
  /** The process that `?w=` has named. */
  main?: string;
  /** By their URLs. */
  documents?: Record<string, string>;
}

/** CWL at a URL, or in a text. `isWrapped` says that the text is an application package around it. */
export type CwlUnit = { href: string } | { text: string; isWrapped?: boolean };

/** Reads the CWL of a deployment. Throws NotFetched for a document that its resources lack. */
export function readCwlUnit(
  unit: CwlUnit,
  { main, documents: fetched = {} }: Resources,
  { id, stated }: { id?: string; stated?: Partial<Description> },
  settings: CwlSettings,
): LoadReport {
  if ('href' in unit && !(/^https?:/i.test(unit.href) && URL.canParse(unit.href)))
    throw new DataError(`executionUnit.href: expected an http or https URL, found ${quote(unit.href)}`);
  const url = 'href' in unit ? new URL(unit.href) : NOWHERE;
  const read = (each: URL): string => {
    const text =
      each.href === NOWHERE.href && 'text' in unit
        ? unit.text
        : Object.hasOwn(fetched, each.href) && fetched[each.href];
    if (typeof text !== 'string') throw new NotFetched(each);
    return text;
  };
  const nameOf = ({ href }: URL): string => (href === NOWHERE.href ? 'package' : withoutLogin(href));
  const unwrap = (root: Node): Node =>
    'text' in unit && unit.isWrapped && root.origin.url.href === NOWHERE.href ? unitIn(root) : root;
  const documents = new Documents({ read, nameOf, unwrap }, settings.maxDepth);
  let pack: Package;
  try {
    pack = readPackage(documents, url, settings, {
      main: main ?? (decodePercents(url.hash.slice(1)) || undefined),
      guessesMain: true,
      preferred: id,
    });
  } catch (error) {
    throw error instanceof NoSuchProcess
      ? new ServiceError('noSuchWorkflow', `The process cannot be deployed: ${error.message}.`, main)
      : error;
  }
  const name = id ?? pack.main.id ?? stated?.title;
  if (name === undefined) throw new DataError(`${pack.main.place}: expected the key "id", which names the process`);
  const definition = defineCwl(pack, 'caller', { name, stated }, settings);
  const { problems, warnings } = refusalsOf(pack, settings);
  const { title } = definition;
  return {
    file: `deployment ${title}`,
    title,
    definition: problems.length ? undefined : definition,
    problems,
    warnings: [...warningsOf(pack), ...warnings],
  };
}

function unitIn(root: Node): Node {
  const unit = root.need('executionUnit').items()[0] as Node;
  return unit.get('value') ?? unit.get('unit') ?? unit;
}

/** Where the package asks for more than the operator allows. */
function refusalsOf({ main }: Package, settings: CwlSettings): Pick<LoadReport, 'problems' | 'warnings'> {
  const [problems, warnings] = [new Set<string>(), new Set<string>()];
  for (const tool of toolsIn(main)) {
    const { image, place } = tool.requirements.DockerRequirement ?? {};
    if (image && !aliasOf(image, settings) && !isAllowedImage(image, settings.allowImage))
      problems.add(`${place}: ${quote(image)} is not among the images that the operator allows (--allow-image)`);
    try {
      for (const note of grantFor(tool, constantDemands(tool), settings, true).notes)
        warnings.add(note.replace(/\.$/, ''));
    } catch (error) {
      if (!(error instanceof ServiceError)) throw error;
      warnings.add(`${error.message} It cannot run here`);
    }
  }
  return { problems: [...problems], warnings: [...warnings] };
}
