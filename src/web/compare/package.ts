import type { Process } from '../api/types.js';
import type { PickedFile } from '../files/picked.js';
import { attributes } from '../snippets/xml-text.js';

/** What the user chose, from which a package is written. */
export interface Choice {
  files: PickedFile[];
  datasetType: string;
  methods: string[];
}

export const DATASET_TYPES: [type: string, extension: RegExp][] = [
  ['structure', /\.(pdb\d*|ent|cif|mmcif)(\.gz)?$/i],
  ['geometry', /\.(geojson|gml|kml|gpx|wkt|gpkg|fgb)(\.gz)?$/i],
];

export const takesPackage = ({ id, inputs }: Process): boolean =>
  /(^|\.)compare$/.test(id) && 'package' in inputs && 'archive' in inputs;

export function typeOfFiles(files: PickedFile[]): string | undefined {
  return DATASET_TYPES.find(([, extension]) => files.some(({ path }) => extension.test(path)))?.[0];
}

export function choiceProblem({ files, datasetType, methods }: Choice): string | undefined {
  if (files.length < 2) return 'Add at least two files.';
  if (!datasetType.trim()) return 'Enter the type of the items.';
  return methods.length ? undefined : 'Choose at least one method.';
}

const stemOf = ({ file }: PickedFile): string => file.name.replace(/(?<=.)\.[^.]+?(\.gz)?$/i, '');

export function packageXml({ files, datasetType, methods }: Choice): string {
  const stems = files.map(stemOf);
  const items = stems.map((stem, index) => {
    const filename = files[index]?.path;
    const label = stems.indexOf(stem) === stems.lastIndexOf(stem) ? stem : filename;
    return `    <item${attributes({ id: `item${index + 1}`, label, filename })}/>\n`;
  });
  const sets = methods.map((name, index) => `  <parameterset${attributes({ id: String(index + 1), name })}/>\n`);
  const dataset = `  <dataset${attributes({ type: datasetType.trim() })}>\n${items.join('')}  </dataset>\n`;
  return `<package id="comparison">\n${dataset}${sets.join('')}</package>\n`;
}
