import { UserError } from '../../errors.ts';
import { FAILED, type Feature, OK } from '../feature.ts';
import { Monitor } from '../monitor/monitor.ts';
import type { Session } from '../session.ts';

/** GDB gives up on a command that is silent for two seconds. */
const KEEP_ALIVE_MS = 500;

export function monitorFeature(session: Session): Feature {
  const monitor = new Monitor({ target: session.target, session, print: (line) => session.print(line) });
  return {
    handlers: {
      qRcmd: async (line) => {
        const keepAlive = setInterval(() => session.send('O'), KEEP_ALIVE_MS);
        session.listening = true;
        try {
          await session.cancellable((signal) => monitor.run(line, signal));
          return OK;
        } catch (error) {
          if (!(error instanceof UserError)) throw error;
          // Of an error reply, GDB shows only "Protocol error with Rcmd".
          session.print(error.message);
          return FAILED;
        } finally {
          clearInterval(keepAlive);
          session.server.console.flush();
          session.listening = session.execution.waiting;
        }
      },
    },
  };
}
