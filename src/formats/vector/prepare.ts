import { DataError } from '../../common/errors.js';
import { type Layer, WGS84 } from '../features.js';
import type { VectorNeeds } from '../format.js';
import type { Note } from '../problems.js';
import { firstNonDegrees } from './degrees.js';
import { eachPosition, type Geometry, hasHeight, withoutEmptyParts } from './geometry.js';

/** Makes one layer of what a reader gave, in a form that the writer can take. Every change is noted. */
export async function prepare(layers: Layer[], needs: VectorNeeds, note: Note): Promise<Layer> {
  const located = layers.filter(({ features }) => features.some(({ geometry }) => geometry));
  for (const layer of located) checkCoordinates(layer, needs, note);
  const systems = new Set(located.map(({ crs }) => crs));
  const first = (located[0] ?? layers[0])?.crs;
  const keepsCrs = needs.crs === 'any' || (needs.crs === 'epsg' && (!first || first.startsWith('EPSG:')));
  if (!keepsCrs && needs.crs !== 'wgs84') note('Its CRS has no EPSG code, so it was transformed to WGS 84.');
  if (systems.size > 1 && systems.has(undefined)) throw new DataError('some of its layers have a CRS, and some none');

  const crs = keepsCrs ? first : WGS84;
  for (const layer of located) {
    fitGeometries(layer, needs, note);
    if (layer.crs !== crs) await (await import('../gdal/vector.js')).transform(layer, crs as string, note);
  }
  const features = layers.length === 1 ? (layers[0] as Layer).features : layers.flatMap((layer) => layer.features);
  return { features, crs, dates: layers.length === 1 ? layers[0]?.dates : undefined };
}

/** Nothing gets the label WGS 84 unless its coordinates can be degrees. */
function checkCoordinates(layer: Layer, needs: VectorNeeds, note: Note): void {
  const { features, crs, withoutCrs = 'names no CRS that is known' } = layer;
  const mustBeDegrees = crs ? crs === WGS84 : needs.crs === 'wgs84';
  if (!mustBeDegrees && (crs || !layer.isInDegrees)) return;
  const stray = firstNonDegrees(features.map(({ geometry }) => geometry));
  if (stray && !mustBeDegrees) return;
  const subject = crs && !layer.withoutCrs ? 'claims to be in WGS 84, but' : `${withoutCrs}, and`;
  if (stray) throw new DataError(`it ${subject} its coordinates are not longitudes and latitudes: one is ${stray}`);
  if (!crs) note(`The data ${withoutCrs}; it was taken to be in WGS 84, longitude first.`);
  layer.crs = WGS84;
}

function fitGeometries({ features }: Layer, needs: VectorNeeds, note: Note): void {
  for (const [index, feature] of features.entries()) {
    const { geometry } = feature;
    if (!geometry) continue;
    let [vertices, heights] = [0, 0];
    eachPosition(geometry, (position, owner) => {
      if (owner.measured && !needs.keepsMeasures) {
        position.pop();
        note('The measures (M) of its vertices were left out.');
      } else if (!owner.measured && position.length > 3) {
        position.length = 3;
        note('A position has x, y and a height; further numbers were left out.');
      }
      if (
        !Number.isFinite((position[0] as number) + (position[1] as number) + (owner.measured ? 0 : (position[2] ?? 0)))
      )
        throw new DataError(`feature ${index + 1} has a coordinate that is no number`);
      vertices++;
      if (needs.keepsMeasures ? hasHeight(position, owner) : position.length > 2) heights++;
    });
    dropMarks(geometry, needs, note);
    if (heights > 0 && heights < vertices) {
      eachPosition(geometry, (position, owner) => hasHeight(position, owner) || position.splice(2, 0, 0));
      note('Where only some vertices of a geometry have a height, the others got the height 0.');
    }
    if (!needs.keepsEmpty) feature.geometry = withoutEmptyParts(geometry);
    if (feature.geometry !== geometry) note('Empty geometries, and empty parts of geometries, were left out.');
  }
}

function dropMarks(geometry: Geometry, needs: VectorNeeds, note: Note): void {
  if (geometry.measured && !needs.keepsMeasures) geometry.measured = undefined;
  if (geometry.faces && !needs.keepsFaces) {
    geometry.faces = undefined;
    note('Its TINs and polyhedral surfaces became multi-polygons.');
  }
  for (const part of geometry.geometries ?? []) dropMarks(part, needs, note);
}
