/** Attaching, detaching, killing and restarting. The target is one process with one thread. */
import { type Feature, OK } from '../feature.ts';
import type { Session } from '../session.ts';
import { THREAD } from '../stop-reply.ts';

export function lifetimeFeature(session: Session): Feature {
  const { target, server, execution } = session;
  let extended = false;

  function restart(): void {
    target.halt();
    // The server's images would undo the client's `load`.
    if (server.downloaded) target.reset();
    else if (server.options.restart) server.options.restart();
    else target.restart();
  }

  return {
    handlers: {
      '!': () => {
        extended = true;
        return OK;
      },
      H: () => OK,
      T: () => OK,
      qC: () => `QC${THREAD}`,
      qfThreadInfo: () => `m${THREAD}`,
      qsThreadInfo: () => 'l',
      qSymbol: () => OK,
      // So that `quit` detaches rather than kills.
      qAttached: () => '1',
      vAttach: () => execution.status(),
      vRun: () => {
        restart();
        return execution.status();
      },
      R: () => void restart(),
      D: () => {
        session.points.clear();
        session.tracer.stop();
        if (!target.running && target.lastStop.kind !== 'exit') server.resume();
        return OK;
      },
      vKill: () => {
        target.reset();
        return OK;
      },
      k: () => {
        target.reset();
        if (!extended) session.streams.output.end();
        return undefined;
      },
    },
  };
}
