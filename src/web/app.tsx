import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { SignIn } from './access/sign-in.js';
import { useAccess, useMayDeploy } from './access/use-access.js';
import { setAccess } from './api/token.js';
import { forgetChains } from './chain/kept.js';
import logo from './logo.svg';
import { Catalogue } from './pages/catalogue.js';
import { DeployPage } from './pages/deploy.js';
import { JobList } from './pages/job-list.js';
import { ProcessPage } from './pages/process.js';
import { useRoute } from './routes.js';
import { ThemeSwitch } from './ui/theme-switch.js';

const TITLES = { catalogue: 'Processes', jobs: 'Jobs', deploy: 'Deploy' };

function signOut(): void {
  forgetChains();
  setAccess({ token: '', asks: {} });
}

export function App(): VNode {
  const route = useRoute();
  const { token, asks } = useAccess();
  const mayDeploy = useMayDeploy();
  const main = useRef<HTMLElement>(null);
  const page = route.page === 'process' ? route.processId : TITLES[route.page];
  const title = asks ? 'Sign in' : page;

  // A new page takes the focus, as it would after a real navigation.
  useEffect(() => {
    document.title = `${title} · dockwps`;
    if (!main.current?.contains(document.activeElement)) main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [title]);

  return (
    <>
      <header class="top">
        <a class="brand" href="#/">
          <img src={logo} alt="" width={24} height={24} />
          <span>dockwps</span>
        </a>
        <nav aria-label="Main">
          <a href="#/" aria-current={route.page === 'catalogue' || route.page === 'process' ? 'page' : undefined}>
            Processes
          </a>
          <a href="#/jobs" aria-current={route.page === 'jobs' ? 'page' : undefined}>
            Jobs
          </a>
          {mayDeploy && (
            <a href="#/deploy" aria-current={route.page === 'deploy' ? 'page' : undefined}>
              Deploy
            </a>
          )}
          <a href="ogcapi/">API</a>
        </nav>
        <ThemeSwitch />
        {token && (
          <button type="button" class="small" onClick={signOut}>
            Sign out
          </button>
        )}
      </header>
      <main ref={main} tabIndex={-1}>
        {asks ? (
          <SignIn reason={asks.reason} />
        ) : route.page === 'process' ? (
          <ProcessPage
            key={route.processId}
            id={route.processId}
            jobId={route.jobId}
            repeat={route.repeat}
            use={route.use}
          />
        ) : route.page === 'deploy' ? (
          <DeployPage />
        ) : route.page === 'jobs' ? (
          <JobList filter={route.filter} />
        ) : (
          <Catalogue />
        )}
      </main>
    </>
  );
}
