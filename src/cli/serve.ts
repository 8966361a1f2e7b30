import { openServer } from '../app/server.js';
import type { Catalogue } from '../process/catalogue.js';
import { type LocalSettings, untilSignal } from './foreground.js';

export function serveCommand(settings: LocalSettings): Promise<void> {
  return untilSignal(settings, openServer, async ({ listen, app }) => {
    const url = await listen();
    greet(settings.publicUrl ?? url, url, app.catalogue);
  });
}

function greet(publicUrl: string, url: string, catalogue: Catalogue): void {
  const count = catalogue.list().length;
  const request = catalogue.lookUp('echo')?.input.some(({ title }) => title === 'text')
    ? 'version=1.0.0&request=Execute&identifier=echo&DataInputs=text=Hello&RawDataOutput=text'
    : 'request=GetCapabilities';
  console.log(`dockwps is listening on ${url} with ${count} ${count === 1 ? 'process' : 'processes'}.`);
  console.log(
    `Open ${publicUrl}/ in a browser, give GIS clients ${publicUrl}/wps, or try:\n\n  curl '${url}/wps?service=WPS&${request}'\n`,
  );
}
