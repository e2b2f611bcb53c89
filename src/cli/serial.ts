/** Where the two serial channels lead. */
import type { Socket } from 'node:net';
import { resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { InferredOptionTypes } from 'yargs';
import type { Channel, Debugger } from '../debug/index.ts';
import { UserError } from '../errors.ts';
import { createFile, Outlet, type Reader } from '../gdb/outlet.ts';
import { listen } from '../listener.ts';
import { throttle } from './input.ts';
import { atExit, beforeSaying, say, warn } from './process.ts';
import { parsePort, valued } from './values.ts';

type Route =
  | { readonly to: 'stdio' | 'gdb' | 'none' }
  | { readonly to: 'tcp'; readonly port: number }
  | { readonly to: 'file'; readonly path: string };

type Routes = Readonly<Record<Channel, Route>>;

const LINGER_MS = 1000;
const CHANNELS = ['a', 'b'] as const;
const ROUTES = 'stdio, gdb, tcp:PORT, file:PATH or none';

function parseRoute(value: string): Route {
  if (value === 'stdio' || value === 'gdb' || value === 'none') return { to: value };
  if (value.startsWith('tcp:')) return { to: 'tcp', port: parsePort(value.slice('tcp:'.length)) };
  if (/^file:./.test(value)) return { to: 'file', path: value.slice('file:'.length) };
  throw new UserError(`A serial channel goes to ${ROUTES}, not "${value}"`);
}

export const SERIAL_OPTIONS = {
  'serial-a': valued(`Where channel A leads: ${ROUTES}. By default stdio`, parseRoute),
  'serial-b': valued('Where channel B leads. By default none', parseRoute),
} as const;

/** Channel A goes to `home` unless told otherwise, or unless B is sent to the terminal. */
export function chooseRoutes(
  args: InferredOptionTypes<typeof SERIAL_OPTIONS>,
  home: 'stdio' | 'gdb',
): Routes {
  const b = args['serial-b'] ?? { to: 'none' };
  return { a: args['serial-a'] ?? { to: b.to === 'stdio' ? 'none' : home }, b };
}

/** The first channel that leads there. */
export function channelOn(routes: Routes, to: Route['to']): Channel | undefined {
  return CHANNELS.find((channel) => routes[channel].to === to);
}

/** As on a real board, a terminal that stops listening does not stop the firmware. */
function terminal(stream: Writable, name: string): Reader {
  return { stream, onStall: () => warn(`Nothing is reading ${name}, so only its newest output is kept.`) };
}

/** A `patient` outlet loses nothing, however long its reader takes. */
export function standardOutput(target: Debugger, { patient }: { patient: boolean }): Outlet {
  const stream = process.stdout;
  const outlet = new Outlet(target, patient ? { stream } : terminal(stream, 'standard output'));
  atExit(() => outlet.flush());
  beforeSaying(() => {
    outlet.endLine();
    outlet.flush();
  });
  return outlet;
}

function fileOutlet(target: Debugger, path: string): Outlet {
  const stream = createFile(path, warn);
  const outlet = new Outlet(target, { stream });
  atExit(() => {
    outlet.flush();
    return finished(stream.end());
  });
  return outlet;
}

/** `nc -N` closes its own half once it has sent a file, and still wants the reply. */
function linger(socket: Socket, backlog: () => number): void {
  let waiting = backlog() > 0;
  const timer = setInterval(() => {
    if (!waiting) socket.end();
    waiting = backlog() > 0;
  }, LINGER_MS);
  socket.on('close', () => clearInterval(timer));
}

async function tcpOutlet(target: Debugger, channel: Channel, port: number, host?: string): Promise<Outlet> {
  const name = `serial channel ${channel.toUpperCase()}`;
  const outlet = new Outlet(target);
  const backlog = (): number => target.wires.serialBacklog(channel);
  const listener = await listen({
    name,
    host,
    port,
    warn,
    greets: true,
    accept(socket) {
      outlet.connect(terminal(socket, name));
      socket.allowHalfOpen = true;
      socket.on('end', () => linger(socket, backlog));
      return (data) => {
        target.wires.sendSerial(channel, data);
        throttle(socket, backlog);
      };
    },
  });
  atExit(() => {
    outlet.flush();
    return listener.close();
  });
  say(`Serial channel ${channel.toUpperCase()} is on port ${listener.port}`);
  return outlet;
}

/** Connects both channels' output, and the input of those on TCP. `shared` has the outlets that others use too. */
export async function connectSerial(
  target: Debugger,
  routes: Routes,
  shared: { readonly stdio?: Outlet; readonly gdb?: Outlet },
  host?: string,
): Promise<void> {
  const outlets: Partial<Record<Channel, Outlet>> = {};
  // Two streams to one file would write over each other.
  const files = new Map<string, Outlet>();
  for (const channel of CHANNELS) {
    const route = routes[channel];
    if (route.to === 'tcp') outlets[channel] = await tcpOutlet(target, channel, route.port, host);
    else if (route.to === 'file') {
      const path = resolve(route.path);
      outlets[channel] = files.get(path) ?? fileOutlet(target, route.path);
      files.set(path, outlets[channel]);
    } else if (route.to !== 'none') {
      outlets[channel] = shared[route.to];
      const why = route.to === 'gdb' ? 'this command has no GDB' : 'GDB is using it';
      if (!outlets[channel]) throw new UserError(`--serial-${channel} cannot be ${route.to}: ${why}.`);
    }
  }
  target.on('serial', (channel, byte) => outlets[channel]?.writeByte(byte));
}
