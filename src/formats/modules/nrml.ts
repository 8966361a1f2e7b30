import { DataError } from '../../common/errors.js';
import { type Feature, pointFeature } from '../features.js';
import { type Format, XML_SYNTAX } from '../format.js';
import { isPlainNumber } from '../numbers.js';
import type { Note } from '../problems.js';
import { type Entry, propertiesOf } from '../vector/properties.js';
import { withoutDeclaration } from '../xml-text.js';
import { readTree, type Tree } from '../xml-tree.js';
import { geojson } from './geojson.js';
import { GML_VERSIONS } from './gml.js';

const ASSET_PARTS = ['location', 'costs', 'occupancies', 'tags'];

export const nrml: Format = {
  ...XML_SYNTAX,
  name: 'nrml',
  label: 'NRML',
  schema: 'http://openquake.org/xmlns/nrml/0.5',
  roots: ['nrml'],
  program: { to: [geojson, ...GML_VERSIONS], schemaIsNamespace: true, normalize: withoutDeclaration },
  read: {
    features: async ({ blob, maxDepth, note }) => exposureToFeatures(await readTree(blob.chunks(), maxDepth), note),
  },
};

/** One point for each asset of an exposure model. An asset's further costs are named `costOf` and their type. */
function exposureToFeatures(root: Tree, note: Note): Feature[] {
  const model = root.find('exposureModel');
  if (!model) throw new DataError('only an exposureModel can be turned into features, and it has none');
  const assets = model.find('assets');
  if (assets?.text && assets.children.length === 0)
    throw assets.problem('its assets are in other files, which are not read');
  const conversions = model.find('conversions');
  const costTypes = conversions?.find('costTypes')?.all('costType') ?? [];
  const settings = (conversions?.children ?? []).filter(({ name }) => name !== 'costTypes').flatMap(settingsOf);
  const optionalNumber = (tree: Tree | undefined, name: string): number | undefined =>
    tree?.attributes[name] === undefined ? undefined : tree.number(name);

  return (assets?.all('asset') ?? []).map((asset) => {
    const location = asset.find('location');
    if (!location) throw asset.problem('the asset has no location');
    const [cost, ...otherCosts] = asset.find('costs')?.all('cost') ?? [];
    const costType = costTypes.find(({ attributes }) => attributes.name === cost?.attributes.type) ?? costTypes[0];
    const occupancies = asset.find('occupancies')?.all('occupancy') ?? [];
    for (const { name } of asset.children) if (!ASSET_PARTS.includes(name)) note(`The assets' ${name} was left out.`);
    const fixed = {
      exposureModelId: model.attributes.id,
      exposureModelCategory: model.attributes.category,
      exposureModelTaxonomySource: model.attributes.taxonomySource,
      description: model.find('description')?.text,
      costTypeName: costType?.attributes.name,
      costTypeType: costType?.attributes.type,
      costTypeUnit: costType?.attributes.unit,
      assetId: asset.attributes.id,
      number: optionalNumber(asset, 'number'),
      area: optionalNumber(asset, 'area'),
      taxonomy: asset.attributes.taxonomy,
      costType: cost?.attributes.type,
      cost: optionalNumber(cost, 'value'),
    };
    const entries: Entry[] = [
      ...Object.entries(fixed),
      ...otherAttributes(asset, ['id', 'number', 'area', 'taxonomy']),
      ...otherAttributes(cost, ['type', 'value']),
      ...otherCosts.map((other): Entry => [`costOf${other.attributes.type}`, other.number('value')]),
      ...otherCosts.flatMap((other) => otherAttributes(other, ['type', 'value'], `Of${other.attributes.type}`)),
      ...costTypes.filter((other) => other !== costType && other.attributes.unit).flatMap(unitsOf),
      ...settings,
      ...occupancies.map((each): Entry => [`occupanciesIn${each.attributes.period}`, each.number('occupants')]),
      ...Object.entries(asset.find('tags')?.attributes ?? {}),
    ];
    return pointFeature([location.number('lon'), location.number('lat')], propertiesOf(entries, note));
  });
}

function unitsOf({ attributes: { name, type, unit } }: Tree): Entry[] {
  return [
    [`costTypeTypeOf${name}`, type],
    [`costTypeUnitOf${name}`, unit],
  ];
}

/** Such as areaUnit and deductibleIsAbsolute. */
function settingsOf({ name, attributes }: Tree): Entry[] {
  return Object.entries(attributes).map(([key, value]) => [`${name}${key[0]?.toUpperCase()}${key.slice(1)}`, value]);
}

/** Such as a cost's deductible, insuranceLimit and retrofitted. */
function otherAttributes(tree: Tree | undefined, known: string[], suffix = ''): Entry[] {
  const others = Object.entries(tree?.attributes ?? {}).filter(([name]) => !known.includes(name));
  const isAmount = (text: string): boolean =>
    tree?.name === 'cost' ? isPlainNumber(text) : String(Number(text)) === text;
  return others.map(([name, text]) => [name + suffix, isAmount(text) ? Number(text) : text]);
}
