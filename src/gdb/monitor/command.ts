import { type Debugger, describeStop } from '../../debug/index.ts';
import type { Session } from '../session.ts';
import type { Words } from './words.ts';

export interface MonitorContext {
  readonly target: Debugger;
  /** For the server's folder, and for `onClose`, where a command undoes what must not outlive its client. */
  readonly session: Session;
  /** Shows a line in GDB's console. */
  print(line: string): void;
}

export interface MonitorCommand {
  /** The first is the one that `monitor help` lists. The others are what other tools call it. */
  readonly names: readonly string[];
  /** What may follow the name. */
  readonly usage?: string;
  readonly summary: string;
  /** Further lines for `monitor help NAME`. */
  readonly details?: readonly string[];
  /** A UserError is shown and fails the command. `signal` is aborted by Ctrl-C, and when the client leaves. */
  run(words: Words, signal: AbortSignal): void | Promise<void>;
}

/** Makes a family of commands for one client, so that what they keep between calls is that client's. */
export type MonitorGroup = (context: MonitorContext) => MonitorCommand[];

/** The protocol gives a monitor command no way to tell GDB that the machine has changed. */
export const STALE_CACHE =
  'GDB shows the old state until you run "maintenance flush register-cache" and "maintenance flush dcache".';

/** For a command that has left the target halted somewhere new. */
export function showHalted({ target, print }: MonitorContext): void {
  print(describeStop(target, target.lastStop));
  print(STALE_CACHE);
}
