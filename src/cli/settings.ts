import { dirname, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { FORMER_NAMES, type Setting, type Settings } from '../app/setting-table.js';
import { objectSource, resolveSettings, type SettingSource } from '../app/settings.js';
import { readConfigFile } from '../common/config-file.js';
import { flagOf } from '../common/limits.js';

export function variableOf(name: string): string {
  return `DOCKWPS_${flagOf(name).slice(2).replaceAll('-', '_').toUpperCase()}`;
}

/** Reads a flag that may be repeated. */
export const collect = (value: string, all: string[] = []): string[] => [...all, value];

export function addSettings(command: Command, settings: Record<string, Setting<unknown>>): Command {
  command.option('--config <FILE>', 'JSON or YAML file with settings');
  for (const [name, { kind, help, preset, presetInWords, repeatable }] of Object.entries(settings)) {
    const shownPreset = presetInWords ?? preset.join(', ');
    const notes = [repeatable && 'repeatable', shownPreset && `default: ${shownPreset}`].filter(Boolean).join('; ');
    const flags = `${flagOf(name)} ${kind.placeholder === 'BOOL' ? '[BOOL]' : `<${kind.placeholder}>`}`;
    const option = new Option(flags, notes ? `${help} (${notes})` : help);
    command.addOption(repeatable ? option.argParser(collect) : option);
    const former = FORMER_NAMES[name];
    if (former) command.option(`${flagOf(former)} <${kind.placeholder}>`, `older name of ${flagOf(name)}`);
  }
  return command;
}

/** A flag wins over the environment, and that over the --config file. */
export function readSettings(flags: Record<string, unknown>, env: NodeJS.ProcessEnv = process.env): Settings {
  const configFile = (flags.config as string | undefined) ?? env.DOCKWPS_CONFIG;
  const baseFolder = process.cwd();
  const variable = (name: string, repeatable: boolean): unknown => {
    const text = env[variableOf(name)] || undefined;
    // Kubernetes sets DOCKWPS_PORT for a service named dockwps, DOCKWPS_PROBE_PORT for dockwps-probe, and so on.
    if (/_PORT$/.test(variableOf(name)) && /^(tcp|udp|sctp):\/\//.test(text ?? '')) return undefined;
    return repeatable ? text?.split(',') : text;
  };
  return resolveSettings([
    { read: (name) => flags[name], labelOf: flagOf, baseFolder },
    { read: variable, labelOf: variableOf, baseFolder },
    ...(configFile ? [readConfig(configFile)] : []),
  ]);
}

function readConfig(file: string): SettingSource {
  return readConfigFile(file, (json) => {
    if (typeof json !== 'object' || !json || Array.isArray(json)) throw new Error('expected an object of settings');
    return objectSource(json, dirname(resolve(file)), `${file}: `);
  });
}
