import { readFileSync } from 'node:fs';

/** What a user does on the console. `pageOf` gives the page, which exists only once the tests run. */
export function actionsOn(pageOf) {
  const press = (name) => pageOf().getByRole('button', { name, exact: true }).first().click();
  return {
    press,
    open: (id) => pageOf().locator(`.card a[href$="id=${id}"]`).click(),
    goTo: (name) => pageOf().getByRole('link', { name, exact: true }).first().click(),
    input: (name) => pageOf().getByLabel(name, { exact: true }),
    field: (id) => pageOf().locator(`[data-input=${id}]`),
    /** An input's first control, whatever its label is. */
    control: (id) => pageOf().locator(`[data-input=${id}] :is(input, textarea, select)`).first(),
    output: (id) => pageOf().locator(`[data-output=${id}]`),
    shown: (text) => pageOf().getByText(text).first().waitFor(),
    jobId: () => new URLSearchParams(pageOf().url().split('?')[1]).get('job'),
    /** Presses Run, and gives the body that was sent. */
    async run() {
      const [request] = await Promise.all([pageOf().waitForRequest('**/execution'), press('Run')]);
      return request.postDataJSON();
    },
    async download(target) {
      const [download] = await Promise.all([pageOf().waitForEvent('download'), target.click()]);
      return { name: download.suggestedFilename(), bytes: readFileSync(await download.path()) };
    },
    async snippet(tab) {
      await pageOf().getByRole('tab', { name: tab }).click();
      await pageOf().locator('.snippet button').click();
      await pageOf().getByText('Copied').waitFor();
      return pageOf().evaluate(() => navigator.clipboard.readText());
    },
  };
}
