/** The default command: serve GDB. */
import type { ArgumentsCamelCase, CommandModule, InferredOptionTypes } from 'yargs';
import { describeStop } from '../debug/index.ts';
import { UserError } from '../errors.ts';
import { GdbServer } from '../gdb/server.ts';
import { LOOPBACK } from '../listener.ts';
import { gdbCommand } from './gdb-command.ts';
import { StandardInput } from './input.ts';
import { createMachine, loadFirmware, MACHINE_OPTIONS } from './machine.ts';
import { openProbePorts, PROBE_OPTIONS } from './probe-ports.ts';
import { atExit, exit, ExitStatus, handleSignals, say, warn } from './process.ts';
import { channelOn, chooseRoutes, connectSerial, SERIAL_OPTIONS, standardOutput } from './serial.ts';
import { tuneV8, warmUp } from './tuning.ts';
import { parseHistorySize, parsePort, text, valued } from './values.ts';

const DEFAULT_PORT = 3333;
const PIPE = '-';
const ENDPOINT = /^(?:\[(.*)\]|([^:/\\]*)):(\d+)$/;

const OPTIONS = {
  port: valued(`The port for GDB, by default ${DEFAULT_PORT}; 0 picks a free one`, parsePort),
  host: text(`The address to listen on, by default ${LOOPBACK}`),
  once: { type: 'boolean', describe: 'Exit when the first client leaves' },
  ...MACHINE_OPTIONS,
  ...SERIAL_OPTIONS,
  ...PROBE_OPTIONS,
  history: valued('Memory for reverse execution, by default 256M; or off', parseHistorySize),
  'memory-map': {
    type: 'boolean',
    default: true,
    describe: 'Tell GDB where ROM is; --no-memory-map lets it assign there',
  },
  'monitor-dir': text('The folder for the files of monitor commands, by default the working folder'),
} as const;

type Arguments = ArgumentsCamelCase<InferredOptionTypes<typeof OPTIONS>>;

/** Takes gdbserver's `[HOST]:PORT` or `-` from the front of the words. An IPv6 host goes in brackets. */
function splitWords(args: Arguments): { pipe: boolean; host?: string; port: number; images: string[] } {
  const words = args._.map(String);
  const endpoint = ENDPOINT.exec(words[0] ?? '');
  return {
    pipe: words[0] === PIPE,
    host: endpoint?.[1] || endpoint?.[2] || args.host,
    port: endpoint ? parsePort(endpoint[3]) : (args.port ?? DEFAULT_PORT),
    images: endpoint || words[0] === PIPE ? words.slice(1) : words,
  };
}

/** With no client to tell, the terminal gets what the firmware prints and why it stopped. */
function reportWhileAlone(server: GdbServer, write: (data: Uint8Array) => void): void {
  const { target } = server;
  target.on('console', (_, data) => server.connected || write(data));
  target.on('stop', (stop) => {
    const asked = ['halt', 'step', 'start'].includes(stop.kind);
    if (!server.connected && !asked) say(describeStop(target, stop));
  });
}

async function serve(args: Arguments): Promise<void> {
  const { pipe, host, port, images } = splitWords(args);
  const misplaced = images.find((word) => word === PIPE || ENDPOINT.test(word));
  if (misplaced) throw new UserError(`"${misplaced}" must come before the images.`);
  handleSignals();
  const target = await createMachine(args, images, { speed: 'auto', historyBytes: args.history });
  const leave = (): void => void exit(ExitStatus.success, true);
  const server = new GdbServer(target, {
    memoryMap: args['memory-map'],
    folder: args['monitor-dir'],
    restart: () => loadFirmware(target, args, images),
    warn,
    onDisconnect: args.once || pipe ? leave : undefined,
    onExit: leave,
  });
  atExit(() => server.close());
  const routes = chooseRoutes(args, pipe ? 'gdb' : 'stdio');
  const stdio = pipe ? undefined : standardOutput(target, { patient: false });
  await connectSerial(target, routes, { stdio, gdb: server.console }, host);
  await openProbePorts(target, args, host);

  // After the ready line, while the client is still starting.
  setImmediate(() => void tuneV8().then(warmUp));

  if (!stdio) {
    // GDB shows our standard error, and would otherwise show these twice.
    target.off('notice', say).off('warning', warn);
    process.stdin
      .on('data', server.connect({ input: process.stdin, output: process.stdout, startedByClient: true }))
      .on('end', leave);
    return;
  }
  reportWhileAlone(server, (data) => stdio.write(data));
  const listener = await server.listen({ host, port });
  atExit(() => listener.close());
  process.stdout.write(`Listening on port ${listener.port}\n`);
  say(`Connect with: ${gdbCommand(target, listener.port, host)}`);
  new StandardInput(target, channelOn(routes, 'stdio'));
}

export const serveCommand: CommandModule<object, InferredOptionTypes<typeof OPTIONS>> = {
  command: '$0',
  describe: 'Serve GDB',
  builder: (yargs) => yargs.usage('$0 [options] [[HOST]:PORT | -] [IMAGE...]').options(OPTIONS),
  handler: serve,
};
