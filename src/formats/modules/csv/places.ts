const WKT = /^(wkt|geom|geometry|thegeom|wktgeom|geomwkt|geometrywkt)$/;
/** How WKT, hexadecimal WKB or GeoJSON starts, or an empty cell. */
const SHAPE = /^\s*($|SRID=|[a-z ]{3,}(\(|EMPTY)|0[01][\da-f]{8}|\{)/i;
const LONGITUDE = /^(decimal)?(lon|lng|long|longitude)(dd|deg|e|wgs84)?$/;
/** Names of x, y and the height, the most telling first. */
const AXES = [
  [LONGITUDE, /^(decimal)?(lat|latitude)(dd|deg|n|wgs84)?$/],
  [/^(point)?x(coord|coordinate)?$/, /^(point)?y(coord|coordinate)?$/, /^(point)?z(coord|coordinate)?$/],
  [/^easting$/, /^northing$/],
];

/**
 * The column of WKT, or those of x, y and any height. A column that is only called "geometry", as its cell in the
 * `next` row shows, gives way to coordinates.
 */
export function placesIn(record: string[], next: string[] = []): number[] {
  const names = record.map(plainName);
  const placeOf = (pattern: RegExp): number => names.findIndex((name) => pattern.test(name));
  const places = AXES.map((patterns) => patterns.map(placeOf)).find(([x = -1, y = -1]) => x >= 0 && y >= 0);
  const shapes = placeOf(WKT);
  if (shapes >= 0 && (!places || SHAPE.test(next[shapes] ?? ''))) return [shapes];
  return places?.filter((place) => place >= 0) ?? [];
}

/** Whether the name of the column of x says that it holds longitudes. */
export function namesDegrees(name: string): boolean {
  return LONGITUDE.test(plainName(name));
}

function plainName(name: string): string {
  return name.toLowerCase().replace(/\(.*\)|\[.*\]|[\s_.°-]/g, '');
}
