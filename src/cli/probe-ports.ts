/** The ports for tools that work the chip's own debug connectors: the BDM wire and JTAG. */
import type { Socket } from 'node:net';
import { setImmediate as breathe } from 'node:timers/promises';
import type { InferredOptionTypes } from 'yargs';
import { answer, MAX_LINE } from '../bdm/wire.ts';
import type { Debugger } from '../debug/index.ts';
import { LineSplitter } from '../line-splitter.ts';
import { listen } from '../listener.ts';
import { drained } from '../streams.ts';
import { atExit, say, warn } from './process.ts';
import { RemoteBitbang } from './remote-bitbang.ts';
import { parsePort, valued } from './values.ts';

export const PROBE_OPTIONS = {
  'bdm-port': valued('Also serve BDM frames, as lines of text, on this port', parsePort),
  'jtag-port': valued("Also serve OpenOCD's remote_bitbang on this port", parsePort),
} as const;

/** How long one client's requests may keep the others waiting. */
const TURN_MS = 5;
const JTAG_BATCH = 1024;

/** One client's protocol. Its work is done as each reply is asked for, so it can be held up between them. */
interface Conversation {
  replies(text: string): Iterable<string>;
  /** The client has no more to say, but may still be listening. */
  lastReplies?(): Iterable<string>;
  close(): void;
}

function bdmWire({ bdmPort }: Debugger): Conversation {
  const splitter = new LineSplitter(MAX_LINE);
  function* replyTo(lines: Iterable<string>): Generator<string> {
    for (const line of lines) yield `${answer(bdmPort, line)}\n`;
  }
  return {
    replies: (text) => replyTo(splitter.push(text)),
    lastReplies: () => replyTo(splitter.end()),
    close: () => bdmPort.abandon(),
  };
}

function jtagWire(target: Debugger, socket: Socket): Conversation {
  const bitbang = new RemoteBitbang(target);
  return {
    *replies(text) {
      for (let at = 0; at < text.length && !bitbang.done; at += JTAG_BATCH) {
        yield bitbang.receive(text.slice(at, at + JTAG_BATCH));
      }
      if (bitbang.done) socket.destroySoon();
    },
    close: () => bitbang.close(),
  };
}

/** Reads no more from a client until it has taken its replies, so that nothing piles up in either direction. */
function converse(target: Debugger, socket: Socket, conversation: Conversation): (data: Buffer) => void {
  async function send(replies: Iterable<string>): Promise<void> {
    let turnEnds = performance.now() + TURN_MS;
    let wasRunning = target.running;
    if (!socket.writable) return;
    for (const reply of replies) {
      socket.write(reply);
      // GDB must hear of each halt, and a CPU that is let go must get its turn, even if the next line undoes it.
      if (target.running !== wasRunning || socket.writableNeedDrain || performance.now() > turnEnds) {
        await Promise.all([drained(socket), breathe()]);
        turnEnds = performance.now() + TURN_MS;
      }
      wasRunning = target.running;
      if (!socket.writable) return;
    }
  }

  let queue = Promise.resolve();
  function enqueue(replies: Iterable<string>, then: () => void): void {
    queue = queue
      .then(() => send(replies))
      .then(then, (error) => {
        warn(`Dropped a client after an internal error: ${error instanceof Error ? error.stack : error}`);
        socket.destroy();
      });
  }

  // `echo status | nc` closes its own half at once.
  socket.allowHalfOpen = true;
  socket.on('end', () => enqueue(conversation.lastReplies?.() ?? [], () => socket.end()));
  socket.on('close', () => conversation.close());
  return (data) => {
    socket.pause();
    enqueue(conversation.replies(data.toString('latin1')), () => socket.resume());
  };
}

export async function openProbePorts(
  target: Debugger,
  args: InferredOptionTypes<typeof PROBE_OPTIONS>,
  host: string | undefined,
): Promise<void> {
  const ports = [
    { name: 'BDM', port: args['bdm-port'], begin: bdmWire },
    { name: 'JTAG', port: args['jtag-port'], begin: jtagWire },
  ];
  for (const { name, port, begin } of ports) {
    if (port === undefined) continue;
    const accept = (socket: Socket): ((data: Buffer) => void) =>
      converse(target, socket, begin(target, socket));
    const listener = await listen({ name, host, port, warn, accept });
    atExit(() => listener.close());
    say(`${name} is on port ${listener.port}`);
  }
}
