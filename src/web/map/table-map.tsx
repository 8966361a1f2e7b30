import { containsExtent } from 'ol/extent.js';
import Feature from 'ol/Feature.js';
import WKT from 'ol/format/WKT.js';
import type Geometry from 'ol/geom/Geometry.js';
import Point from 'ol/geom/Point.js';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { Decimals } from '../../formats/modules/csv/decimals.js';
import { isPlainNumber } from '../../formats/numbers.js';
import type { Sheet } from '../results/csv.js';
import { coordinateOf } from '../results/csv-places.js';
import { count } from '../ui/words.js';
import { type Features, FeatureView, toFeatures } from './feature-view.js';
import { knownProjection } from './projection.js';

const GLOBE = [-180, -90, 360, 90];
const SRID = /^\s*SRID=(\d+);/i;

type Props = { sheet: Sheet; columns: number[] };

function shapeOf(cells: string[]): Geometry | undefined {
  if (cells.length === 2) {
    const point = cells.map(coordinateOf);
    return point.every(Number.isFinite) ? new Point(point) : undefined;
  }
  try {
    return new WKT().readGeometry((cells[0] ?? '').replace(SRID, ''));
  } catch {
    return undefined;
  }
}

/** Numbers become numbers, so that the map can be coloured by them. Codes keep their zeros. */
function valueReader({ head, rows, delimiter }: Sheet): (cell: string, column: number) => string | number {
  const decimals = new Decimals(delimiter, () => {});
  for (const [line, cells] of rows.entries()) decimals.learn(cells, line, false);
  try {
    decimals.settle(head);
  } catch {
    // Where numbers could be read in two ways, none is guessed at.
    return (cell) => cell;
  }
  return (cell, column) => {
    const plain = decimals.plain(cell, column);
    return isPlainNumber(plain) && !/^\s*0\d|\d{16}/.test(plain) ? Number(plain) : cell;
  };
}

function featuresOf({ sheet, columns }: Props): Features {
  const { head, rows } = sheet;
  const placed = rows.flatMap((cells) => {
    const shape = shapeOf(columns.map((column) => cells[column] ?? ''));
    return shape ? [{ shape, cells }] : [];
  });
  const code = SRID.exec(placed[0]?.cells[columns[0] as number] ?? '')?.[1];
  const isInDegrees = placed.every(({ shape }) => containsExtent(GLOBE, shape.getExtent()));
  const projection = code ? knownProjection(`EPSG:${code}`) : isInDegrees ? knownProjection() : undefined;
  const features = placed.map(
    ({ shape }, row) => new Feature({ geometry: projection ? shape.transform(projection, 'EPSG:3857') : shape, row }),
  );
  const read = valueReader(sheet);
  const properties = placed.map(({ cells }) =>
    Object.fromEntries(
      head.flatMap((name, column) => (columns.includes(column) ? [] : [[name, read(cells[column] ?? '', column)]])),
    ),
  );
  const system = code ? `EPSG:${code}` : 'a table that is not in degrees';
  return toFeatures(features, properties, projection ? undefined : system);
}

export function TableMap(props: Props): VNode {
  const features = useMemo(() => featuresOf(props), [props.sheet]);
  const missing = props.sheet.rows.length - features.rows.length;
  return (
    <>
      <FeatureView {...features} />
      {missing > 0 && <p class="hint">The map leaves out {count(missing, 'row')} without coordinates.</p>}
    </>
  );
}
