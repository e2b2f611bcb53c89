import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { Transcript } from './transcript.ts';

/** Written apart from the server's own framing, so that each checks the other. */
export function packet(payload: string): string {
  const sum = Buffer.from(payload, 'latin1').reduce((a, b) => a + b, 0) % 256;
  return `$${payload}#${sum.toString(16).padStart(2, '0')}`;
}

export const hexOf = (text: string) => Buffer.from(text).toString('hex');

/** A TCP connection to loopback, with all that it receives. It is closed when the test ends. */
export class Connection {
  readonly received = new Transcript();
  readonly closed: Promise<unknown>;

  constructor(readonly socket: Socket) {
    socket.on('error', () => {});
    socket.on('data', (data) => this.received.add(data.toString('latin1')));
    this.closed = new Promise((resolve) => socket.on('close', resolve)).then(() => this.received.end());
    onTestFinished(() => void socket.destroy());
  }

  static async open<T>(this: new (socket: Socket) => T, port: number): Promise<T> {
    const socket = connect({ port, host: '127.0.0.1', noDelay: true });
    await once(socket, 'connect');
    return new this(socket);
  }

  write(bytes: string): void {
    this.socket.write(bytes, 'latin1');
  }

  async close(): Promise<void> {
    this.socket.destroy();
    await this.closed;
  }
}

/** A bare client of the remote protocol, for what real GDB never sends. */
export class Rsp extends Connection {
  /** The text of every `O` packet so far. */
  console = '';

  send(payload: string): void {
    this.write(packet(payload));
  }

  /** The next packet that is not console output. */
  async reply(): Promise<string> {
    for (;;) {
      const [whole, payload] = await this.received.next(/\$([^#]*)#../s);
      if (whole !== packet(payload)) throw new Error(`Bad checksum: ${whole.slice(-80)}`);
      if (!/^O([0-9a-f]{2})*$/.test(payload)) return payload;
      this.console += Buffer.from(payload.slice(1), 'hex').toString();
    }
  }

  ask(payload: string): Promise<string> {
    this.send(payload);
    return this.reply();
  }

  /** What a monitor command prints, whether or not it succeeds. */
  async monitor(line: string): Promise<string> {
    const before = this.console.length;
    await this.ask(`qRcmd,${hexOf(line)}`);
    return this.console.slice(before);
  }
}
