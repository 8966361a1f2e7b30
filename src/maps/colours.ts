import type { ColourMap, Rgba, Stop } from '../formats/sld.js';
import type { Theme } from './layer.js';

/** It rises steadily in lightness, so it reads without colour vision. */
const RAMP = ['3e429e', '2080aa', '26ac8c', '96c446', 'f5c832'].map(rgba);
const CATEGORIES = '3b6fb6 e8871e 2f9e5b d1435b 8b5fbf 8c6239 e377b8 17a8b8 b5b52a 1f3a5f f2b5a0 9fd39a'
  .split(' ')
  .map(rgba);
const MOST_IN_LEGEND = 40;
export const PLAIN = rgba('0d9488');
export const NO_VALUE = rgba('9a9a9a');

function rgba(hex: string): Rgba {
  return [...Buffer.from(`${hex}ff`, 'hex')] as Rgba;
}

/** The data's own palette, a colour for each of a few values, or a ramp over its range. Texts are counted from 0. */
export function defaultColours({ palette, categories, range }: Theme): ColourMap {
  const [low, high] = range ?? [0, 0];
  if (palette) return { type: 'values', stops: palette.map((colour, value) => ({ value, colour })) };
  if (categories) {
    const stops = categories.map((each, at) => ({
      value: typeof each === 'number' ? each : at,
      colour: CATEGORIES[at] as Rgba,
      label: String(each).trim() || '(empty)',
    }));
    return { type: 'values', stops };
  }
  if (low === high) return { type: 'ramp', stops: [{ value: low, colour: PLAIN }] };
  // Enough digits to tell the stops apart.
  const digits = Math.min(17, 3 + Math.max(0, Math.ceil(Math.log10(Math.max(-low, high) / (high - low)))));
  const stops = RAMP.map((colour, at): Stop => {
    const share = at / (RAMP.length - 1);
    const value = low * (1 - share) + high * share;
    return { value, colour, label: String(Number(value.toPrecision(digits))) };
  });
  return { type: 'ramp', stops };
}

/** The stops that a legend shows, each with its text. Of a palette, only those that the data has or may have. */
export function legendOf({ type, stops }: ColourMap, theme?: Theme | null): Required<Stop>[] {
  const [low, high] = theme?.range ?? [-Infinity, Infinity];
  const isUsed = ({ value }: Stop): boolean => theme?.categories?.includes(value) ?? (value >= low && value <= high);
  const isPalette = !!theme?.palette && stops.every(({ label }) => label === undefined);
  const shown = stops.filter((stop) => stop.colour[3] > 0 && (!isPalette || isUsed(stop)));
  const step = Math.ceil(shown.length / MOST_IN_LEGEND);
  return shown
    .filter((_, at) => at % step === 0)
    .map((stop) => ({ ...stop, label: stop.label || `${type === 'intervals' ? '< ' : ''}${stop.value}` }));
}
