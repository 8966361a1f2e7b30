import type { Scratch, SizeCap } from '../../blob/scratch.js';
import type { Wanted } from '../wanted.js';
import { type Answer, describedBy, type Fetched, isWholeRange, nextLinkIn } from './answer.js';
import { type Conversation, decompressed, httpUrl, type Outgoing } from './conversation.js';
import { HEAD_BYTES } from './excerpt.js';
import { dataPartOf, isMultipart } from './multipart.js';
import { whyNotData } from './not-data.js';
import { allPages, whyPartial } from './pages/all-pages.js';

export interface DownloadOptions {
  wanted: Wanted;
  /** The caller asked for a range of bytes. */
  isRange: boolean;
  scratch: Scratch;
  /** For all pages together. */
  cap: SizeCap;
  note(text: string): void;
}

/** Gets the data behind one reference: all of it, and nothing in its place. */
export class Download {
  /** The number of the page that is being fetched, once that is not the first. */
  page?: number;
  private received = 0;

  constructor(
    private readonly conversation: Pick<Conversation, 'fetch'>,
    private readonly options: DownloadOptions,
  ) {}

  async run(request: Outgoing): Promise<Fetched> {
    const { wanted, isRange, scratch, cap, note } = this.options;
    const answer = await this.receive(request);
    if (isRange && answer.status === 206) return answer;
    if (isRange) note('the server ignored the Range header');
    const asked = `${request.url.search} ${(await request.body?.slice(0, HEAD_BYTES)) ?? ''}`;
    if (wanted.anything) {
      const doubt =
        (await whyNotData(answer, wanted)) ??
        (isMultipart(answer.contentType) ? 'the answer is a multipart message' : await whyPartial(answer, asked));
      if (doubt) note(`${doubt}. The input takes any file, so the program got this as it is`);
      return answer;
    }
    const first = await this.dataIn(answer);
    const fetchPage = async (href: string, base: URL, number: number): Promise<Answer> => {
      this.page = number;
      const page = await this.dataIn(await this.receive({ url: httpUrl(href, base), method: 'GET' }));
      this.page = undefined;
      return page;
    };
    return { ...first, ...(await allPages(first, { asked, scratch, cap, note, fetchPage })) };
  }

  private async dataIn(answer: Answer): Promise<Answer> {
    const { wanted, scratch, note } = this.options;
    const isWrapped = isMultipart(answer.contentType) && !wanted.types.some(isMultipart);
    const data = isWrapped ? await dataPartOf(answer, wanted, scratch, note) : answer;
    const reason = await whyNotData(data, wanted);
    if (reason) throw new Error(reason);
    return data;
  }

  async receive(request: Outgoing): Promise<Answer> {
    const { scratch, cap, note } = this.options;
    const response = await this.conversation.fetch(request);
    const { url, headers, statusCode: status } = response;
    if (response.lostBody) note('a redirect turned the POST into a GET, which has no body');
    const left = { ...cap, bytes: cap.bytes - this.received };
    if (Number(headers['content-length']) > left.bytes) throw cap.error();
    const blob = await scratch.collect(decompressed(response), left);
    this.received += blob.size;
    const isFragment = status === 206 && !isWholeRange(headers);
    return { ...describedBy(headers), blob, url, status, isFragment, next: nextLinkIn(headers) };
  }
}
