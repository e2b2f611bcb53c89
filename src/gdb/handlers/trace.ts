import { finished } from 'node:stream/promises';
import { hexDigits } from '../../hex.ts';
import { FAILED, type Feature, OK, type Reply } from '../feature.ts';
import { createFile } from '../outlet.ts';
import { PacketError } from '../protocol/fields.ts';
import { toHex } from '../protocol/framing.ts';
import type { TracepointActions, TracepointId } from '../protocol/trace-packets.ts';
import { slice, transferReply } from '../protocol/transfer.ts';
import { blockBytes } from '../register-block.ts';
import type { Session } from '../session.ts';
import { targetXml } from '../target-xml.ts';
import { DEFAULT_TRACE_BYTES, MAX_TRACE_BYTES } from '../trace/buffer.ts';
import {
  frameInfoXml,
  hex64,
  statusLine,
  traceFile,
  tracepointLines,
  usage,
  variableLines,
} from '../trace/report.ts';
import type { Tracepoint } from '../trace/tracer.ts';

/** What the definitions of one run may take. Each counts for its text or bytecode, and a little more. */
const MAX_DEFINITION_BYTES = 4 << 20;
const OVERHEAD = 256;
/** Frames and bytecode hold the numbers of tracepoints and variables in 16 bits. */
const MAX_NUMBER = 0xffff;

const END_OF_LIST = 'l';

export function traceFeature(session: Session): Feature {
  const { tracer, server } = session;
  let defined = 0;
  let listing: string[] = [];

  function admit(number: number, bytes: number): void {
    defined += bytes + OVERHEAD;
    if (defined > MAX_DEFINITION_BYTES || number > MAX_NUMBER) throw new PacketError('too many definitions');
  }

  function lookUp({ number, address }: TracepointId): Tracepoint | undefined {
    return tracer.tracepoints.findLast((other) => other.number === number && other.address === address);
  }

  function find(id: TracepointId): Tracepoint {
    const found = lookUp(id);
    if (!found) throw new PacketError('no such tracepoint');
    return found;
  }

  function addActions({ stepping, actions, ...id }: TracepointActions): void {
    const tracepoint = find(id);
    if (stepping) tracepoint.stepActions ??= [];
    for (const action of actions) {
      admit(id.number, action.kind === 'memory' ? 0 : ('code' in action ? action.code : action.mask).length);
      (tracepoint.stepActions ?? tracepoint.actions).push(action);
    }
  }

  const next = (): Reply => listing.shift() ?? END_OF_LIST;

  function first(lines: string[]): Reply {
    listing = lines;
    return next();
  }

  /** A handler that has nothing to say but OK. */
  function ok<Args>(act: (args: Args) => unknown): (args: Args) => Reply {
    return (args) => {
      act(args);
      return OK;
    };
  }

  return {
    supports: [
      'ConditionalTracepoints+',
      'TracepointSource+',
      'EnableDisableTracepoints+',
      'InstallInTrace+',
      'QTBuffer:size+',
      'tracenz+',
      'qXfer:traceframe-info:read+',
    ],
    handlers: {
      QTinit: ok(() => {
        defined = 0;
        tracer.reset();
      }),
      QTDP: ok((packet) => {
        if ('actions' in packet) return addActions(packet);
        admit(packet.number, packet.condition?.length ?? 0);
        tracer.define(packet);
      }),
      QTDPsrc: ok(({ type, text, ...id }) => {
        admit(id.number, text.length);
        find(id).source.push({ type, text });
      }),
      QTDV: ok((variable) => {
        admit(variable.number, variable.name.length);
        tracer.variables.define(variable);
      }),
      QTro: ok((ranges) => (tracer.readOnly = ranges)),
      QTNotes: ok((notes) => Object.assign(tracer.notes, notes)),
      'QTBuffer:circular': ok((circular) => (tracer.buffer.circular = circular)),
      'QTBuffer:size': ok(
        (size) => (tracer.capacity = size < 0 ? DEFAULT_TRACE_BYTES : Math.min(size, MAX_TRACE_BYTES)),
      ),
      QTEnable: ok((id) => (find(id).enabled = true)),
      QTDisable: ok((id) => (find(id).enabled = false)),
      QTStart: ok(() => tracer.start()),
      QTStop: ok(() => tracer.stop()),

      qTStatus: () => `T${statusLine(tracer)}`,
      qTP: (id) => {
        // GDB also asks about tracepoints that it has not sent yet.
        const tracepoint = lookUp(id);
        return `V${tracepoint ? usage(tracepoint) : '0:0'}`;
      },
      qTV: (number) => {
        const value = tracer.variable(number);
        return value === undefined ? 'U' : `V${hex64(value)}`;
      },
      QTFrame: (query) => {
        const index = tracer.select(query);
        if (query.by === 'index' && query.index < 0) return OK;
        return index < 0 ? 'F-1' : `F${hexDigits(index)}T${hexDigits(tracer.buffer.tracepointOf(index))}`;
      },
      'qXfer:traceframe-info:read': (request) =>
        tracer.selected ? transferReply(frameInfoXml(tracer), request) : FAILED,

      qTfP: () => first(tracepointLines(tracer)),
      qTsP: next,
      qTfV: () => first(variableLines(tracer)),
      qTsV: next,
      qTBuffer: (request) => toHex(slice(tracer.buffer.contents, request)) || END_OF_LIST,
      QTSave: (name) => {
        const file = createFile(server.folder.resolve(name), server.warn);
        file.end(traceFile(tracer, blockBytes(session), targetXml()));
        return finished(file).then(
          () => OK,
          () => FAILED,
        );
      },
    },
  };
}
