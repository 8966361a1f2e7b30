import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { faultOf, needsToken, request } from '../api/http.js';

interface Props {
  url: string;
  /** For data that the server does not name. */
  name?: string;
  class?: string;
  children: ComponentChildren;
}

function nameIn(response: Response): string {
  const header = response.headers.get('content-disposition') ?? '';
  const encoded = /filename\*=UTF-8''([^;]+)/i.exec(header)?.[1];
  return encoded ? decodeURIComponent(encoded) : (/filename="?([^";]+)/.exec(header)?.[1] ?? 'result');
}

export function saveFile(name: string, content: BlobPart): void {
  // With its own type, a page behind a blob's URL could act as the console.
  const href = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function save(url: string): Promise<void> {
  const response = await request(url);
  saveFile(nameIn(response), await response.blob());
}

/** A link cannot carry a token, so with one the page fetches the file and then hands it to the browser. */
export function Download({ url, name = '', children, ...rest }: Props): VNode {
  const [isBusy, setBusy] = useState(false);
  const [problem, setProblem] = useState<string>();
  if (!needsToken(url)) {
    return (
      <a href={url} download={name} {...rest}>
        {children}
      </a>
    );
  }
  const onClick = async (): Promise<void> => {
    setBusy(true);
    setProblem(undefined);
    await save(url).catch((error: unknown) => setProblem(faultOf(error).detail));
    setBusy(false);
  };
  return (
    <>
      <button type="button" disabled={isBusy} aria-busy={isBusy} onClick={onClick} {...rest}>
        {children}
        {isBusy && '…'}
      </button>
      {problem && (
        <span class="field-error" role="alert">
          {problem}
        </span>
      )}
    </>
  );
}
