import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Router } from 'express';
import { type DataBlob, MemoryBlob } from '../../blob/blob.js';
import { Scratch } from '../../blob/scratch.js';
import { packagePath } from '../../common/package-root.js';
import { element, tag, type XmlElement } from '../../formats/xml-write.js';
import { zip } from '../../formats/zip.js';
import { sendBytes, sendXml } from './send.js';
import type { Services } from './services.js';

/** QGIS wants the zip, and the one folder in it, to have the name of the Python package. */
const PLUGIN = 'dockwps';
const FOLDER = packagePath('clients/qgis', PLUGIN);

/** A plugin repository that holds our plugin. Like the console's files, it needs no token. */
export function pluginRepository({ originPolicy, scratchRoot }: Services): Router {
  let archive: Buffer | undefined;
  return Router()
    .get('/plugins.xml', async (request, response) => {
      await sendXml(response.set('cache-control', 'no-cache'), await listing(originPolicy.baseUrlOf(request)));
    })
    .get(`/${PLUGIN}.zip`, async (_request, response) => {
      archive ??= await packed(scratchRoot);
      sendBytes(response.set('cache-control', 'no-cache'), 200, 'application/zip', archive);
    });
}

async function listing(baseUrl: string): Promise<XmlElement> {
  const lines = (await readFile(join(FOLDER, 'metadata.txt'), 'utf8')).matchAll(/^(\w+)=(.*)$/gm);
  const metadata = Object.fromEntries([...lines].map(([, key, value]) => [key, value]));
  const fields = {
    description: metadata.description,
    about: metadata.about,
    version: metadata.version,
    qgis_minimum_version: metadata.qgisMinimumVersion,
    qgis_maximum_version: metadata.qgisMaximumVersion,
    author_name: metadata.author,
    tags: metadata.tags,
    file_name: `${PLUGIN}.zip`,
    download_url: `${baseUrl}/qgis/${PLUGIN}.zip`,
  };
  const content = Object.entries(fields).map(([name, value]) => tag(name, value));
  return tag('plugins', element('pyqgis_plugin', { name: metadata.name, version: metadata.version }, content));
}

async function packed(scratchRoot: string): Promise<Buffer> {
  const members = new Map<string, DataBlob>();
  for (const name of (await readdir(FOLDER)).filter((each) => /\.(py|txt|svg)$/.test(each)).sort())
    members.set(`${PLUGIN}/${name}`, new MemoryBlob(await readFile(join(FOLDER, name))));
  const scratch = new Scratch(scratchRoot);
  try {
    return await (await zip(members, scratch)).bytes();
  } finally {
    await scratch.dispose();
  }
}
