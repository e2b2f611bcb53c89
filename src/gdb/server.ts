import { type Debugger, Folder } from '../debug/index.ts';
import { listen, type Listener } from '../listener.ts';
import { Outlet } from './outlet.ts';
import type { Streams } from './protocol/link.ts';
import { Session } from './session.ts';

export interface GdbOptions {
  /** False sends GDB no memory map, so that it can assign to ROM. */
  readonly memoryMap?: boolean;
  /** The only folder that monitor commands may use. The working folder by default. */
  readonly folder?: string;
  /** Puts the firmware back for GDB's `run`. By default the debugger loads its images again. */
  readonly restart?: () => void;
  /** Is told of refused connections and other trouble. By default it goes to standard error. */
  readonly warn?: (message: string) => void;
  /** Called when a client has left. */
  readonly onDisconnect?: () => void;
  /** Called by `monitor exit`, which without it is refused. */
  readonly onExit?: () => void;
}

interface GdbAddress {
  /** Loopback by default. */
  readonly host?: string;
  /** By default a free one is picked. */
  readonly port?: number;
}

/** What lasts from one client to the next. */
export class GdbServer {
  /** Output for GDB's console. It waits there until a client can take it. */
  readonly console: Outlet;
  readonly folder: Folder;
  readonly warn: (message: string) => void;
  /** A client has loaded a different program over the debugger's own images, which are then out of date. */
  downloaded = false;
  private session: Session | undefined;

  constructor(
    readonly target: Debugger,
    readonly options: GdbOptions = {},
  ) {
    this.console = new Outlet(target);
    this.folder = new Folder(options.folder ?? '.');
    this.warn = options.warn ?? ((message) => console.error(message));
  }

  get connected(): boolean {
    return this.session !== undefined;
  }

  /** Serves one client until its output closes, and gives the function that takes its bytes. */
  connect(streams: Streams): (data: Buffer) => void {
    const session = (this.session = new Session(this, streams));
    const print = (line: string): void => session.print(line);
    const warn = (line: string): void => session.print(`warning: ${line}`);
    const write = (_: number, data: Uint8Array): void => this.console.write(data);
    this.target.on('notice', print).on('warning', warn).on('console', write);
    streams.output.once('close', () => {
      this.target.off('notice', print).off('warning', warn).off('console', write);
      session.close();
      this.session = undefined;
      this.options.onDisconnect?.();
    });
    return (data) => session.receive(data);
  }

  listen({ host, port = 0 }: GdbAddress): Promise<Listener> {
    return listen({
      name: 'GDB',
      host,
      port,
      warn: this.warn,
      accept: (socket) => this.connect({ input: socket, output: socket }),
    });
  }

  /** Ends the client's session, which closes its files. Its connection is the listener's to close. */
  close(): void {
    this.session?.close();
  }

  /** Sets the target running with no client waiting for it. */
  resume(): void {
    this.target.start({ kind: 'continue', pastBreakpoint: true }).catch((error) => this.fail(error));
  }

  /** Reports a fault in the server itself. */
  fail(error: unknown): void {
    this.warn(`Internal error: ${error instanceof Error ? error.stack : error}`);
  }
}

/** Lets GDB debug an existing machine over TCP, one client at a time. A client halts it on connecting. */
export function serveGdb(target: Debugger, options: GdbOptions & GdbAddress = {}): Promise<Listener> {
  return new GdbServer(target, options).listen(options);
}
