import { nearest } from '../common/nearest.js';
import { FORMER_NAMES, SETTINGS, type Setting, type Settings } from './setting-table.js';

/** A place where a user can write settings: flags, the environment, a file or the library's options. */
export interface SettingSource {
  read(name: string, repeatable: boolean): unknown;
  /** Where the user wrote it, for the message. */
  labelOf(name: string): string;
  /** What a relative path is relative to. */
  baseFolder: string;
}

/** Each setting comes from the first source that has it, or else is its preset. */
export function resolveSettings(sources: SettingSource[]): Settings {
  const entries = Object.entries<Setting<unknown>>(SETTINGS).map(([name, setting]) => {
    for (const { read, labelOf, baseFolder } of sources) {
      for (const each of [name, FORMER_NAMES[name] ?? []].flat()) {
        const texts = [read(each, setting.repeatable) ?? []].flat().flatMap(textsOf);
        if (texts.length) return [name, readSetting(setting, texts, labelOf(each), baseFolder)];
      }
    }
    return [name, readSetting(setting, setting.preset, name, process.cwd())];
  });
  return Object.fromEntries(entries);
}

/** Keys may be written as `publicUrl`, `public-url` or `public_url`. Throws for one that is no setting. */
export function objectSource(object: object, baseFolder: string, prefix = ''): SettingSource {
  const entries = Object.entries(object).map(([key, value]) => {
    const name = key.replace(/[-_](\w)/g, (_, letter: string) => letter.toUpperCase());
    if (Object.hasOwn(SETTINGS, name) || Object.values(FORMER_NAMES).includes(name)) return [name, value];
    throw new Error(`"${key}" is no setting; did you mean "${nearest(name, Object.keys(SETTINGS))}"?`);
  });
  const values = Object.fromEntries(entries);
  return { read: (name) => values[name], labelOf: (name) => prefix + name, baseFolder };
}

/** An object stands for its NAME=VALUE pairs. */
function textsOf(value: unknown): string[] {
  return value?.constructor === Object ? Object.entries(value).map((pair) => pair.join('=')) : [String(value)];
}

function readSetting(
  { kind, repeatable }: Setting<unknown>,
  texts: string[],
  label: string,
  baseFolder: string,
): unknown {
  const values = texts.map((text) => {
    const value = kind.read(text.trim(), baseFolder);
    if (value === undefined)
      throw new Error(`${label}: expected ${kind.expected}, found ${JSON.stringify(text.replace(/:[^:/]*@/, ':…@'))}`);
    return value;
  });
  if (!repeatable && values.length > 1) throw new Error(`${label}: expected one value, found ${values.length}`);
  return repeatable ? values : values[0];
}
