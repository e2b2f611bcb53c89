import type { Debugger } from '../debug/index.ts';
import { UserError } from '../errors.ts';
import { CachedPc } from './cached-pc.ts';
import { FAILED, type Feature, type Handlers, OK, type Reply, UNSUPPORTED } from './feature.ts';
import { descriptionFeature } from './handlers/description.ts';
import { execFileFeature } from './handlers/exec-file.ts';
import { Execution } from './handlers/execution.ts';
import { fileIoFeature } from './handlers/file-io.ts';
import { lifetimeFeature } from './handlers/lifetime.ts';
import { memoryFeature } from './handlers/memory.ts';
import { monitorFeature } from './handlers/monitor.ts';
import { type Points, pointsFeature } from './handlers/points.ts';
import { registersFeature } from './handlers/registers.ts';
import { traceFeature } from './handlers/trace.ts';
import type { Reader } from './outlet.ts';
import { PacketError } from './protocol/fields.ts';
import { PACKET_SIZE, toHex } from './protocol/framing.ts';
import { Link, type Streams } from './protocol/link.ts';
import { parsePacket } from './protocol/packets.ts';
import type { GdbServer } from './server.ts';
import { Tracer } from './trace/tracer.ts';

/** One client's connection. It owns that client's breakpoints and settings, which end with it. */
export class Session {
  readonly target: Debugger;
  readonly link: Link;
  readonly tracer: Tracer;
  readonly execution: Execution;
  readonly points: Points;
  readonly cachedPc: CachedPc;
  /** What the client listed in qSupported. */
  offers: ReadonlySet<string> = new Set();
  /** Whether the client has read target.xml, and so knows the system registers. */
  described = false;

  private readonly consoleReader: Reader;
  private readonly handlers: Handlers;
  private readonly cleanUps: (() => void)[] = [];
  /** Of the slow packet in hand, if any. */
  private cancellation: AbortController | undefined;
  private closed = false;

  constructor(
    readonly server: GdbServer,
    readonly streams: Streams,
  ) {
    this.target = server.target;
    this.target.halt();
    this.link = new Link(streams, {
      packet: (payload) => this.answer(payload),
      interrupt: () => (this.cancellation ? this.cancellation.abort() : this.execution.interrupt()),
    });
    this.consoleReader = { stream: streams.output, send: (data) => this.send(`O${toHex(data)}`) };
    this.cachedPc = new CachedPc(this.target);
    this.tracer = new Tracer(this);
    this.execution = new Execution(this);
    this.points = pointsFeature(this);

    const features: Feature[] = [
      this.execution.feature,
      lifetimeFeature(this),
      descriptionFeature(this),
      execFileFeature(this),
      registersFeature(this),
      memoryFeature(this),
      this.points,
      traceFeature(this),
      fileIoFeature(this),
      monitorFeature(this),
    ];
    this.handlers = Object.assign(this.negotiation(features), ...features.map(({ handlers }) => handlers));
  }

  /** Only GDB itself offers qRelocInsn. Other clients are spared the allowances made for its ways. */
  get isGdb(): boolean {
    return this.offers.has('qRelocInsn+');
  }

  receive(data: Buffer): void {
    if (!this.closed) this.link.receive(data);
  }

  send(payload: string): void {
    this.link.send(payload);
  }

  /** Shows a line in the client's console: now if it is listening, and otherwise when it next is. */
  print(line: string): void {
    this.server.console.writeLine(line);
  }

  /** GDB takes `O` packets only while it waits for a stop or for a monitor command. */
  set listening(listening: boolean) {
    if (!this.closed) this.server.console.connect(listening ? this.consoleReader : undefined);
  }

  /** Runs a packet's slow work. The signal is aborted by Ctrl-C, and when the client leaves. */
  async cancellable<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    this.cancellation = new AbortController();
    try {
      return await work(this.cancellation.signal);
    } finally {
      this.cancellation = undefined;
    }
  }

  onClose(cleanUp: () => void): void {
    this.cleanUps.push(cleanUp);
  }

  /** The client has gone. The target stays as it is, running or halted. */
  close(): void {
    if (this.closed) return;
    this.listening = false;
    this.closed = true;
    this.link.close();
    this.cancellation?.abort();
    this.points.clear();
    this.tracer.stop();
    for (const cleanUp of this.cleanUps) cleanUp();
  }

  private negotiation(features: readonly Feature[]): Handlers {
    const supported = features.flatMap(({ supports = [] }) => supports);
    return {
      qSupported: (offers) => {
        this.offers = new Set(offers);
        return [`PacketSize=${PACKET_SIZE.toString(16)}`, 'QStartNoAckMode+', ...supported].join(';');
      },
      QStartNoAckMode: () => {
        this.link.acknowledging = false;
        return OK;
      },
    };
  }

  private answer(payload: Buffer | undefined): void | Promise<void> {
    const finish = (reply: Reply): void => {
      if (reply !== undefined) this.send(reply);
    };
    try {
      const reply = payload ? this.dispatch(payload) : FAILED;
      return reply instanceof Promise
        ? reply.catch((error) => this.refuse(error)).then(finish)
        : finish(reply);
    } catch (error) {
      return finish(this.refuse(error));
    }
  }

  private dispatch(payload: Buffer): Reply | Promise<Reply> {
    const packet = parsePacket(payload);
    const handler = packet && (this.handlers[packet.name] as (args: unknown) => Reply | Promise<Reply>);
    return handler ? handler(packet.args) : UNSUPPORTED;
  }

  /** No error in one packet ends the connection or the server. */
  private refuse(error: unknown): Reply {
    if (error instanceof UserError) this.server.warn(error.message);
    else if (!(error instanceof PacketError)) this.server.fail(error);
    return FAILED;
  }
}
