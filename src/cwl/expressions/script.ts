import variant from '@jitl/quickjs-wasmfile-release-sync';
import {
  newQuickJSWASMModuleFromVariant,
  newVariant,
  type QuickJSSyncVariant,
  type QuickJSWASMModule,
} from 'quickjs-emscripten-core';
import { messageOf } from '../../common/errors.js';

declare const WebAssembly: { Memory: new (pages: { initial: number; maximum: number }) => { buffer: ArrayBuffer } };

const PAGE = 65_536;
/** What QuickJS is compiled to start with. */
const FIRST_PAGES = 256;
const MOST_PAGES = 32_768;
/** Node's own stack must not run out first. */
const STACK = 256 * 1024;
const LONGEST_RESULT = 32 * 1024 * 1024;
const LONGEST_THROWN = 2000;

export interface Script {
  /** `(expression)` or `{ function body }`. */
  code: string;
  library: string;
  /** JSON with `inputs`, `self` and `runtime`. */
  globals: string;
  memory: number;
}

export type ScriptResult = { json: string } | { thrown: string; isOutOfMemory: boolean };

/** JSON would turn a number that is not finite into null, and drop a function, with no word. */
const TO_JSON = `(function (result) {
  if (result === undefined) throw 'its result is undefined, which is not JSON; for no value, give null';
  return JSON.stringify(result, function (key, part) {
    if (typeof part === 'function' || (typeof part === 'number' && !isFinite(part)))
      throw 'its result has ' + (typeof part === 'number' ? part : 'a function') + ', which is not JSON';
    return part;
  });
})`;

let loaded: { engine: QuickJSWASMModule; memory: { buffer: ArrayBuffer } } | undefined;

/** QuickJS's own limit counts single allocations only, so the limit is that of the memory which it runs in. */
async function load(bytes: number): Promise<NonNullable<typeof loaded>> {
  const maximum = Math.min(MOST_PAGES, Math.max(2 * FIRST_PAGES, Math.ceil(bytes / PAGE)));
  const memory = new WebAssembly.Memory({ initial: FIRST_PAGES, maximum });
  const bounded = newVariant(variant as unknown as QuickJSSyncVariant, { wasmMemory: memory as never });
  return { engine: await newQuickJSWASMModuleFromVariant(bounded), memory };
}

/** Each script has a runtime of its own, with nothing of this process in it. */
export async function runScript({ code, library, globals, memory: limit }: Script): Promise<ScriptResult> {
  loaded ??= await load(limit);
  const { engine, memory } = loaded;
  const body = code.startsWith('{') ? code : `{ return ${code}; }`;
  const context = engine.newContext();
  try {
    context.runtime.setMaxStackSize(STACK);
    const evaluate = (source: string): string => {
      const result = context.evalCode(source, 'expression', { type: 'global', strict: true });
      if (!result.error)
        return result.value.consume((handle) => (context.typeof(handle) === 'string' ? context.getString(handle) : ''));
      const thrown = context.dump(result.error);
      throw new Error(
        thrown?.message
          ? `${thrown.name}: ${thrown.message}`
          : typeof thrown === 'string'
            ? thrown
            : JSON.stringify(thrown),
      );
    };
    context.newString(globals).consume((text) => context.setProp(context.global, '$given', text));
    evaluate('var $given = JSON.parse($given), inputs = $given.inputs, runtime = $given.runtime, self;');
    // Libraries that were written for browsers take `self` for the global object.
    if (library) evaluate(library);
    const json = evaluate(`self = $given.self; ${TO_JSON}((function () ${body})())`);
    if (json.length > LONGEST_RESULT) throw new Error(`its result has more than ${LONGEST_RESULT} characters`);
    context.dispose();
    if (memory.buffer.byteLength > 4 * FIRST_PAGES * PAGE) loaded = undefined;
    return { json };
  } catch (error) {
    // After a failure, QuickJS's state is not to be trusted.
    loaded = undefined;
    const thrown = messageOf(error).slice(0, LONGEST_THROWN);
    return { thrown, isOutOfMemory: /out of memory/.test(thrown) || memory.buffer.byteLength > 0.8 * limit };
  }
}
