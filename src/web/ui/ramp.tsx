import type { VNode } from 'preact';
import { short } from './words.js';

export type Colour = [red: number, green: number, blue: number];
export type Range = [low: number, high: number];

/** Both rise steadily in lightness, so they read without colour vision. */
export const COLOURS: Colour[] = [
  [62, 66, 158],
  [32, 128, 170],
  [38, 172, 140],
  [150, 196, 70],
  [245, 200, 50],
];
export const GREYS: Colour[] = [
  [0, 0, 0],
  [255, 255, 255],
];

export function colourAt(value: number, [low, high]: Range, ramp = COLOURS): Colour {
  const at = Math.min(1, Math.max(0, (value - low) / (high - low || 1))) * (ramp.length - 1);
  const [from, to] = [ramp[Math.floor(at)], ramp[Math.ceil(at)]] as [Colour, Colour];
  return from.map((part, index) => Math.round(part + ((to[index] as number) - part) * (at % 1))) as Colour;
}

/** Of the finite numbers; undefined if there is none. */
export function rangeOf(values: Iterable<unknown>): Range | undefined {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (typeof value !== 'number' || !Number.isFinite(value)) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return low <= high ? [low, high] : undefined;
}

/** A picture as a data URL. A pixel with no colour stays transparent. */
export function paint(width: number, height: number, colourOf: (pixel: number) => Colour | undefined): string {
  const image = new ImageData(width, height);
  for (let pixel = 0; pixel < width * height; pixel++) {
    const colour = colourOf(pixel);
    if (!colour) continue;
    image.data.set(colour, pixel * 4);
    image.data[pixel * 4 + 3] = 255;
  }
  const canvas = Object.assign(document.createElement('canvas'), { width, height });
  canvas.getContext('2d')?.putImageData(image, 0, 0);
  return canvas.toDataURL();
}

export function Legend({ range, ramp = COLOURS }: { range: Range; ramp?: Colour[] }): VNode {
  const stops = ramp.map((colour) => `rgb(${colour})`);
  return (
    <span class="legend">
      {short(range[0])}
      <i style={{ background: `linear-gradient(to right, ${stops})` }} />
      {short(range[1])}
    </span>
  );
}
