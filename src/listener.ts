/** A TCP port for one client at a time, with the guards that every port of the server needs. */
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { UserError } from './errors.ts';

export const LOOPBACK = '127.0.0.1';

interface ListenOptions {
  /** What the port is for, as messages name it: "GDB". */
  readonly name: string;
  /** Loopback by default. */
  readonly host?: string;
  /** 0 picks a free one. */
  readonly port: number;
  /**
   * Seats a client as soon as it connects. Otherwise it must speak first, so that a tool that only checks
   * whether the port is open disturbs nothing.
   */
  readonly greets?: boolean;
  /** Takes on a client, and gives the function that will receive its bytes. 'close' on the socket ends it. */
  accept(socket: Socket): (data: Buffer) => void;
  warn(message: string): void;
}

export interface Listener {
  readonly port: number;
  /** Stops listening, and lets clients go once what was written to them is sent. */
  close(): Promise<void>;
}

/** How the requests begin that a web page can make a browser send, even to loopback. The last is TLS. */
const WEB_OPENERS = [
  ...['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'TRACE'].map((method) => `${method} /`),
  ...['GET http', 'POST http', 'OPTIONS *', 'CONNECT ', 'PRI * ', '\x16\x03'],
];
const LONGEST_OPENER = 10;

/** A browser sends its request at once. Anything slower is someone typing. */
const OPENER_MS = 200;
/** A client that reconnects at once can arrive before its old connection is seen to close. */
const HANDOVER_MS = 250;
/** How long a client that has stopped reading can hold up `close`. */
const FAREWELL_MS = 500;
const MAX_WAITING = 16;
const KEEP_ALIVE_MS = 30_000;

/** Holds a client's first bytes until they are known not to be a web request. */
function screen(socket: Socket, pass: (data: Buffer) => void, refuse: () => void): void {
  let held = Buffer.alloc(0);
  let timer: NodeJS.Timeout | undefined;
  const release = (): void => {
    socket.off('data', inspect);
    if (!socket.destroyed) pass(held);
  };
  const inspect = (data: Buffer): void => {
    clearTimeout(timer);
    held = Buffer.concat([held, data]);
    const head = held.toString('latin1', 0, LONGEST_OPENER);
    if (WEB_OPENERS.some((opener) => head.startsWith(opener))) refuse();
    else if (WEB_OPENERS.some((opener) => opener.startsWith(head))) timer = setTimeout(release, OPENER_MS);
    else release();
  };
  socket.on('data', inspect);
}

class Doorkeeper {
  private seated: Socket | undefined;
  /** Connected but not seated, oldest first. */
  private readonly waiting = new Set<Socket>();

  constructor(private readonly options: ListenOptions) {}

  arrive(socket: Socket): void {
    // A client that vanishes is no error of ours, and 'close' follows.
    socket.on('error', () => {});
    socket.on('close', () => this.waiting.delete(socket));
    this.waiting.add(socket);
    if (this.waiting.size > MAX_WAITING) this.drop([...this.waiting][0]);
    if (this.options.greets) {
      this.seat(socket, (receive) => this.screen(socket, (first) => this.feed(socket, first, receive)));
    } else {
      this.screen(socket, (first) => this.seat(socket, (receive) => this.feed(socket, first, receive)));
    }
  }

  close(): void {
    for (const socket of this.waiting) this.drop(socket);
    const { seated } = this;
    seated?.destroySoon();
    setTimeout(() => seated?.destroy(), FAREWELL_MS).unref();
  }

  private screen(socket: Socket, pass: (first: Buffer) => void): void {
    screen(socket, pass, () => this.drop(socket, 'it opened with a web request'));
  }

  private feed(socket: Socket, first: Buffer, receive: (data: Buffer) => void): void {
    socket.on('data', receive);
    receive(first);
  }

  private seat(socket: Socket, then: (receive: (data: Buffer) => void) => void, patient = true): void {
    if (socket.destroyed) return;
    // One that has finished sending may only be listening, or may have gone. There is no telling which.
    if (this.seated?.readableEnded && this.options.greets) this.seated.destroy();
    if (this.seated && !patient) return this.drop(socket, 'another client is connected');
    if (this.seated) {
      socket.pause();
      setTimeout(() => this.seat(socket, then, false), HANDOVER_MS);
      return;
    }
    this.waiting.delete(socket);
    this.seated = socket;
    socket.on('close', () => (this.seated = undefined));
    socket.resume();
    then(this.options.accept(socket));
  }

  private drop(socket: Socket, reason?: string): void {
    this.waiting.delete(socket);
    socket.destroy();
    if (reason) this.options.warn(`Dropped a connection to the port for ${this.options.name}: ${reason}.`);
  }
}

function explain(error: NodeJS.ErrnoException, { name, host = LOOPBACK, port }: ListenOptions): UserError {
  const notOurs = `${host} is not an address of this machine`;
  const reasons: Partial<Record<string, string>> = {
    EADDRINUSE: 'it is in use. Stop the program that has it, or choose another port (0 picks a free one)',
    // Windows also reserves ranges of high ports.
    EACCES: `permission denied. Choose ${port < 1024 ? 'a port above 1023' : 'another port (0 picks a free one)'}`,
    EADDRNOTAVAIL: notOurs,
    ENOTFOUND: notOurs,
    EAI_AGAIN: notOurs,
  };
  const reason = reasons[error.code ?? ''] ?? error.message;
  return new UserError(`Cannot open port ${port} for ${name}: ${reason}.`, { cause: error });
}

export function listen(options: ListenOptions): Promise<Listener> {
  const doorkeeper = new Doorkeeper(options);
  const server = createServer({ noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS });
  server.on('connection', (socket) => doorkeeper.arrive(socket));
  return new Promise((resolve, reject) => {
    server.on('error', (error) => reject(explain(error, options)));
    server.listen(options.port, options.host || LOOPBACK, () => {
      const { address, port } = server.address() as AddressInfo;
      if (!/^(127\.|::1$|::ffff:127\.)/.test(address)) {
        options.warn(
          `The port for ${options.name} is open on ${address} and has no authentication: ` +
            'anyone who can reach it controls the target.',
        );
      }
      resolve({
        port,
        close: () =>
          new Promise((closed) => {
            server.close(() => closed());
            doorkeeper.close();
          }),
      });
    });
  });
}
