import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { execute } from './cli.js';
import { temporaryFolder } from './files.js';

/** Starts QGIS, runs the script, and writes down its `result`. It ends at once, since QGIS may crash as it tidies up. */
const HOST = `import faulthandler, json, os, runpy, sys, traceback
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication
script, exchange = sys.argv[1:]
faulthandler.enable()
faulthandler.dump_traceback_later(110, exit=True)
QCoreApplication.setOrganizationName("QGIS")
QCoreApplication.setApplicationName("QGIS3")
application = QgsApplication([], True)
application.initQgis()
sys.path += [os.path.dirname(script), os.path.join(QgsApplication.pkgDataPath(), "python", "plugins")]
code = 0
try:
    with open(exchange) as file:
        result = runpy.run_path(script, {"task": json.load(file)}, "__main__").get("result")
    with open(exchange, "w") as file:
        json.dump(result, file)
except BaseException:
    traceback.print_exc()
    code = 1
sys.stderr.flush()
os._exit(code)`;

/** The variables under which QGIS needs no screen, and keeps its profile in `home`. */
export function qgisEnvironment(home = temporaryFolder()) {
  return {
    ...{ HOME: home, TMPDIR: home, XDG_RUNTIME_DIR: home, QGIS_CUSTOM_CONFIG_PATH: home },
    ...{ QT_QPA_PLATFORM: 'offscreen', PYTHONDONTWRITEBYTECODE: '1', no_proxy: '127.0.0.1' },
  };
}

/**
 * Runs a Python script in Debian's QGIS. `script` is its source, or a file's URL. It gets `task` as a global of that name,
 * and sets the global `result`. Both must be JSON.
 */
export async function runInQgis(script, task = {}, env = qgisEnvironment()) {
  const folder = temporaryFolder({ 'exchange.json': JSON.stringify(task) });
  const path = script instanceof URL ? script.pathname : join(folder, 'script.py');
  if (!(script instanceof URL)) writeFileSync(path, script);
  const exchange = join(folder, 'exchange.json');
  const { code, stderr } = await execute('/usr/bin/python3', ['-c', HOST, path, exchange], { env, cwd: folder });
  expect(code, stderr).toBe(0);
  return JSON.parse(readFileSync(exchange, 'utf8'));
}
