import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from './files.js';

/** Runs one of Debian's GDAL programs, which share no code path with the server's copy. */
export const gdal = (program, ...args) => execFileSync(program, args, { maxBuffer: 2 ** 29, stdio: 'pipe' }).toString();

export const saved = (name, content) => join(temporaryFolder({ [name]: content }), name);

/** What ogr2ogr makes of GeoJSON. */
export function converted(geoJson, name, ...options) {
  const target = join(temporaryFolder(), name);
  gdal('ogr2ogr', ...options, target, saved('source.geojson', geoJson));
  return readFileSync(target);
}

/** The features that ogrinfo prints: each one's fields as text, and its geometry as WKT. */
export function ogrinfo(name, content) {
  const text = gdal('ogrinfo', '-ro', '-al', saved(name, content));
  const features = text
    .split(/^OGRFeature.*$/m)
    .slice(1)
    .map((block) => ({
      ...Object.fromEntries([...block.matchAll(/^ {2}(\S+) \(.*?\) = (.*)$/gm)].map((match) => match.slice(1))),
      wkt: /^ {2}((?:MULTI|POINT|LINE|POLY|GEOM).*)$/m.exec(block)?.[1],
    }));
  return { text, features, epsg: Number([...text.matchAll(/^ {4}ID\["EPSG",(\d+)\]\]$/gm)].at(-1)?.[1]) };
}

export const numbersIn = (wkt) => wkt.match(/-?[\d.]+/g).map(Number);
